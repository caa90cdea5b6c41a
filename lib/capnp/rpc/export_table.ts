// Our capabilities that the peer holds. An export stays until the peer has released it as many
// times as we have sent it.

import { CapnpError, throwViolation, toException } from "../error.ts";
import type { ConnectionState } from "./connection_state.ts";
import { BrokenHook, type Hook, leadsTo, type Payload } from "./hooks.ts";
import { IdTable } from "./id_table.ts";
import type { CapDescriptor, RpcMessage, WirePayload } from "./messages.ts";
import { PromiseHook } from "./promise_hook.ts";

interface ExportEntry {
  readonly id: number;
  /** The entry holds one reference to it. A promise is replaced when it resolves. */
  hook: Hook;
  /** How often the peer has been sent it, less how often the peer has released it. */
  referenceCount: number;
  /** For a promise, this stops the wait for its resolution. */
  stopListening?: () => void;
}

export class ExportTable {
  readonly #state: ConnectionState;
  readonly #entries = new IdTable<ExportEntry>();
  /** A capability that is sent again keeps its id. */
  readonly #entriesByHook = new Map<Hook, ExportEntry>();

  constructor(state: ConnectionState) {
    this.#state = state;
  }

  get size(): number {
    return this.#entries.size;
  }

  /** Gives the hook of an export, which the caller only borrows. */
  get(id: number): Hook {
    const entry = this.#entries.get(id);
    if (!entry) throwViolation(`there is no export ${id}`);
    return entry.hook;
  }

  /**
   * Gives the hook that the peer is to be told of in place of `hook`. The caller only borrows it.
   *
   * Once the peer has been told, its calls must keep going to that very hook, even if a promise
   * behind it resolves further. An embargo only shows that one route is clear, so calls that took a
   * shorter route could pass earlier ones.
   */
  pin(hook: Hook): Hook {
    const { innermost } = hook;
    const forwardedTo = innermost instanceof PromiseHook ? innermost.forwardedTo : undefined;
    return leadsTo(forwardedTo, this.#state) ? forwardedTo.innermost : innermost;
  }

  /**
   * Exports the capabilities of a payload, and sends the message that `makeMessage` puts it in. If
   * that throws, nothing has been exported.
   *
   * @returns The id of each export that the peer has gained a reference to.
   */
  sendPayload(payload: Payload, makeMessage: (payload: WirePayload) => RpcMessage): number[] {
    const { content, hooks } = payload;
    return this.#sendHooks(hooks, (capTable) => makeMessage({ content, capTable }));
  }

  /** Takes back references that the peer held. */
  release(id: number, referenceCount: number): void {
    const entry = this.#entries.get(id);
    if (!entry || entry.referenceCount < referenceCount) {
      throwViolation(`export ${id} was released too often`);
    }
    entry.referenceCount -= referenceCount;
    if (entry.referenceCount > 0) return;
    this.#entries.remove(id);
    this.#detachHook(entry);
    entry.hook.release();
  }

  /** Takes back one reference for each time that an id occurs. */
  releaseEach(ids: readonly number[]): void {
    for (const id of ids) this.release(id, 1);
  }

  close(): void {
    for (const { id, referenceCount } of this.#entries.values()) this.release(id, referenceCount);
  }

  #sendHooks(
    hooks: readonly (Hook | null)[],
    makeMessage: (capTable: CapDescriptor[]) => RpcMessage,
  ): number[] {
    const exported: ExportEntry[] = [];
    try {
      const capTable = hooks.map((hook) => this.#describe(hook, exported));
      this.#state.send(makeMessage(capTable));
    } catch (error) {
      for (const { id } of exported) this.release(id, 1);
      throw error;
    }
    // The wire has no form for a broken capability. It went as a promise, which now breaks.
    for (const { id, hook } of exported) {
      if (hook instanceof BrokenHook) this.#sendBroken(id, hook.error);
    }
    return exported.map(({ id }) => id);
  }

  /** Gives the descriptor of a capability. If that takes an export, it is added to `exported`. */
  #describe(capability: Hook | null, exported: ExportEntry[]): CapDescriptor {
    if (capability === null) return { kind: "none" };
    const hook = this.pin(capability);
    if (leadsTo(hook, this.#state)) {
      hook.usage.isUsed = true;
      return { kind: "receiver", target: hook.target };
    }
    const entry = this.#entriesByHook.get(hook) ?? this.#add(hook);
    entry.referenceCount++;
    exported.push(entry);
    const isPromise = hook instanceof PromiseHook || hook instanceof BrokenHook;
    return { kind: isPromise ? "senderPromise" : "senderHosted", id: entry.id };
  }

  #add(hook: Hook): ExportEntry {
    const limit = this.#state.limits.exports;
    if (this.size >= limit) {
      throw new CapnpError("overloaded", `Cannot export over ${limit} capabilities`);
    }
    const entry = this.#entries.add((id) => ({ id, hook: hook.hold(), referenceCount: 0 }));
    // A promise may get only one Resolve, so a broken capability needs a new id each time.
    if (!(hook instanceof BrokenHook)) this.#entriesByHook.set(hook, entry);
    if (hook instanceof PromiseHook) {
      entry.stopListening = hook.onResolved(() => this.#sendResolve(entry));
    }
    return entry;
  }

  /** Undoes the ties that `#add` made between an entry and its hook. */
  #detachHook(entry: ExportEntry): void {
    entry.stopListening?.();
    if (this.#entriesByHook.get(entry.hook) === entry) this.#entriesByHook.delete(entry.hook);
  }

  /** Tells the peer what an exported promise has become. */
  #sendResolve(entry: ExportEntry): void {
    if (this.#state.error) return;
    const { id: promiseId, hook: promise } = entry;
    this.#detachHook(entry);
    entry.hook = this.pin(promise).hold();
    if (entry.hook instanceof BrokenHook) {
      this.#sendBroken(promiseId, entry.hook.error);
    } else {
      try {
        this.#sendHooks([entry.hook], ([resolution]) => {
          return { type: "resolve", promiseId, resolution };
        });
      } catch (error) {
        this.#sendBroken(promiseId, toException(error));
      }
    }
    promise.release();
  }

  #sendBroken(promiseId: number, error: CapnpError): void {
    this.#state.sendException(error, (resolution) => ({ type: "resolve", promiseId, resolution }));
  }
}
