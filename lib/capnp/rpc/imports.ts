// The peer's capabilities that we hold, and the embargoes that keep calls to them in order.

import { CapnpError } from "../error.ts";
import { BrokenHook, type Hook, nullHook, Payload, PromiseHook } from "./hooks.ts";
import type { Descriptor, Exception, Target, WirePayload } from "./messages.ts";
import { IdTable, RemoteHook, type Session, violation } from "./session.ts";

interface Import {
  readonly remote: RemoteHook;
  /** How often we have been sent it. */
  count: number;
  promise: PromiseHook | undefined;
}

interface Embargo {
  readonly id: number;
  readonly gate: PromiseHook;
  readonly target: Hook;
}

/** An exception of the peer. */
export function remoteError({ kind, message }: Exception): CapnpError {
  return new CapnpError(kind, message, { sent: true });
}

export class Imports {
  readonly #session: Session;
  readonly #table = new Map<number, Import>();
  readonly #embargoes = new IdTable<Embargo>();
  #promises = 0;

  constructor(session: Session) {
    this.#session = session;
  }

  get size(): number {
    return this.#table.size;
  }

  /** Whether the peer owes us a Resolve or a Disembargo. */
  get isWaiting(): boolean {
    return this.#promises + this.#embargoes.entries.size > 0;
  }

  /** A new reference to what `target` names on our side. */
  local({ id, path }: Target): Hook {
    return path ? this.#session.answers.pipeline(id, path) : this.#session.exports.get(id).hold();
  }

  receivePayload({ content, caps }: WirePayload): Payload {
    const payload = new Payload(content, []);
    try {
      for (const descriptor of caps) payload.hooks.push(this.#receive(descriptor));
      return payload;
    } catch (error) {
      payload.release();
      throw error;
    }
  }

  /**
   * The peer's promise `from`, which has been sent calls, has become `target`. Gives what to use
   * in its place. If `target` is on our side, those calls are still on their way back, and new ones
   * wait until a Disembargo has made the same trip.
   */
  shorten(from: Target, target: Hook, isOurs: boolean): Hook {
    if (!isOurs) {
      const via = target instanceof PromiseHook && target.via;
      if (via instanceof RemoteHook) via.usage.used = true;
      return target;
    }
    const { id, gate } = this.#embargoes.add((id) => ({ id, gate: new PromiseHook(), target }));
    this.#session.send({ type: "disembargo", id, target: from, isReply: false });
    return gate.hold();
  }

  resolve(id: number, to: Descriptor | Exception): void {
    const hook = "message" in to
      ? new BrokenHook(remoteError(to))
      : this.#receive(to) ?? nullHook();
    const entry = this.#table.get(id);
    // We may have released the promise while the Resolve was on its way.
    if (!entry?.promise) return hook.release();
    const { usage, target } = entry.remote;
    entry.promise.resolve(usage.used ? this.shorten(target, hook, to.kind === "receiver") : hook);
  }

  disembargo(id: number, target: Target, isReply: boolean): void {
    if (isReply) {
      const embargo = this.#embargoes.entries.get(id) ?? violation(`there is no embargo ${id}`);
      return this.#lift(embargo, embargo.target);
    }
    const hook = this.local(target);
    const back = this.#session.exports.pin(hook);
    const isPeers = back instanceof RemoteHook && back.session === this.#session;
    if (isPeers) this.#session.send({ type: "disembargo", id, target: back.target, isReply: true });
    hook.release();
    if (!isPeers) {
      violation("a Disembargo names a capability that does not lead back to its sender");
    }
  }

  close(error: CapnpError): void {
    for (const { remote, promise } of [...this.#table.values()]) {
      promise?.resolve(new BrokenHook(error));
      remote.disconnect(error);
    }
    this.#table.clear();
    for (const embargo of this.#embargoes.entries.values()) {
      this.#lift(embargo, new BrokenHook(error));
      embargo.target.release();
    }
  }

  #lift({ id, gate }: Embargo, target: Hook): void {
    this.#embargoes.remove(id);
    gate.resolve(target);
    gate.release();
  }

  #receive(descriptor: Descriptor): Hook | null {
    if (descriptor.kind === "none") return null;
    if (descriptor.kind === "receiver") return this.local(descriptor.target);
    const known = this.#table.get(descriptor.id);
    const entry = known ?? this.#add(descriptor.id);
    entry.count++;
    if (entry.promise) return entry.promise.hold();
    if (known) entry.remote.hold();
    if (descriptor.kind === "senderHosted") return entry.remote;
    this.#promises++;
    entry.promise = new PromiseHook(() => {
      this.#promises--;
      entry.promise = undefined;
    });
    entry.promise.forward(entry.remote);
    return entry.promise;
  }

  #add(id: number): Import {
    const limit = this.#session.limits.exports;
    if (this.size >= limit) violation(`it sent over ${limit} capabilities`);
    const remote = new RemoteHook(this.#session, { id }, { used: false }, () => {
      this.#table.delete(id);
      this.#session.send({ type: "release", id, count: entry.count });
    });
    const entry: Import = { remote, count: 0, promise: undefined };
    this.#table.set(id, entry);
    return entry;
  }
}
