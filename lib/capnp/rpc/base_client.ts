import { ConfigError } from "../../common/errors.ts";
import { CapnpError } from "../error.ts";
import type { Client, InterfaceType } from "../schema.ts";
import { BrokenHook, type Hook } from "./hooks.ts";

/**
 * Releases the capability of a client that was never disposed of. The garbage collector may be
 * late, so this is only a safety net.
 */
const leakedClients = new FinalizationRegistry<Hook>((hook) => hook.release());

/**
 * What every client is: one reference to a hook, and an interface. client.ts adds the methods of
 * that interface. The helpers here are static, so that no name in a schema can clash with them.
 */
export class BaseClient implements Client {
  /** It is `undefined` once the client has been disposed of. */
  #hook: Hook | undefined;
  readonly #type: InterfaceType;

  /** Takes over the reference to `hook`. */
  constructor(hook: Hook, type: InterfaceType) {
    this.#hook = hook;
    this.#type = type;
    leakedClients.register(this, hook, this);
  }

  /** Gives a new reference to the capability of `client`. */
  static hookOf(client: unknown): Hook {
    assertClient(client);
    if (client.#hook) return client.#hook.hold();
    const reason = `This ${client.#type.name} has been disposed of`;
    return new BrokenHook(new CapnpError("failed", reason));
  }

  static typeOf(client: unknown): InterfaceType {
    assertClient(client);
    return client.#type;
  }

  get [Symbol.toStringTag](): string {
    return this.#type.name;
  }

  [Symbol.dispose](): void {
    const hook = this.#hook;
    this.#hook = undefined;
    leakedClients.unregister(this);
    hook?.release();
  }
}

function assertClient(value: unknown): asserts value is BaseClient {
  if (!(value instanceof BaseClient)) throw new ConfigError("Expected a Cap'n Proto client");
}
