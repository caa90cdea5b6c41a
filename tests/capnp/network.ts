// Protocols joined by queues, whose frames a test delivers one at a time.

import { CapnpError } from "../../lib/capnp/error.ts";
import { DEFAULT_LIMITS } from "../../lib/capnp/limits.ts";
import { BaseClient } from "../../lib/capnp/rpc/base_client.ts";
import { toClient } from "../../lib/capnp/rpc/client.ts";
import { Protocol } from "../../lib/capnp/rpc/protocol.ts";
import type { Client, InterfaceType } from "../../lib/capnp/schema.ts";

export class End {
  readonly outbox: Uint8Array[] = [];
  readonly protocol: Protocol;

  constructor(bootstrap?: Client) {
    const output = {
      send: (frame: Uint8Array) => this.outbox.push(frame.slice()),
      queuedBytes: 0,
      onClosed() {},
    };
    this.protocol = new Protocol(output, DEFAULT_LIMITS, bootstrap && BaseClient.hookOf(bootstrap));
  }

  get sizes() {
    const { questions, answers, imports, exports } = this.protocol;
    return [questions.size, answers.size, imports.size, exports.size];
  }

  bootstrap<C>(type: InterfaceType<C, unknown>) {
    return toClient(this.protocol.questions.bootstrap(), type) as C;
  }

  deliverTo(other: End) {
    const frame = this.outbox.shift();
    if (frame) other.protocol.receive(frame);
    return frame !== undefined;
  }

  disconnect() {
    this.protocol.close(new CapnpError("disconnected", "cut"));
  }
}

/** Lets handlers run. */
export async function ticks() {
  for (let tick = 0; tick < 12; tick++) await undefined;
}

/** Delivers frames until none is left. */
export async function settle(a: End, b: End) {
  for (let rounds = 0; rounds < 50_000; rounds++) {
    await ticks();
    if (Number(a.deliverTo(b)) + Number(b.deliverTo(a)) === 0) return;
  }
  throw new Error("The two sides never fall silent");
}
