// Our capabilities that the peer holds.

import { CapnpError, toException } from "../error.ts";
import { BrokenHook, type Hook, type Payload, PromiseHook } from "./hooks.ts";
import type { Descriptor, RpcMessage, WirePayload } from "./messages.ts";
import { IdTable, RemoteHook, type Session, violation } from "./session.ts";

interface Export {
  readonly id: number;
  hook: Hook;
  /** How often the peer has been sent it. */
  count: number;
  stopWatching?: () => void;
}

export class Exports {
  readonly #session: Session;
  readonly #table = new IdTable<Export>();
  readonly #byHook = new Map<Hook, Export>();

  constructor(session: Session) {
    this.#session = session;
  }

  get size(): number {
    return this.#table.entries.size;
  }

  get(id: number): Hook {
    return (this.#table.entries.get(id) ?? violation(`there is no export ${id}`)).hook;
  }

  /**
   * What the peer is told that `hook` is. Once it has been told, its calls must keep going there,
   * even if that resolves further: an embargo would not cover a shorter way.
   */
  pin(hook: Hook): Hook {
    const inner = hook.innermost;
    const via = inner instanceof PromiseHook ? inner.via : undefined;
    return via instanceof RemoteHook && via.session === this.#session ? via : inner;
  }

  /**
   * Sends a message with a payload, and gives the exports that it counts on. A failure undoes it.
   */
  sendPayload(payload: Payload, wrap: (wire: WirePayload) => RpcMessage): number[] {
    const { content, hooks } = payload;
    return this.#send(hooks, (caps) => wrap({ content, caps }));
  }

  release(id: number, count: number): void {
    const entry = this.#table.entries.get(id);
    if (!entry || entry.count < count) violation(`export ${id} was released too often`);
    if ((entry.count -= count) > 0) return;
    this.#table.remove(id);
    this.#forget(entry);
    entry.hook.release();
  }

  releaseEach(ids: readonly number[]): void {
    for (const id of ids) this.release(id, 1);
  }

  close(): void {
    for (const { id, count } of this.#table.entries.values()) this.release(id, count);
  }

  #send(hooks: readonly (Hook | null)[], wrap: (caps: Descriptor[]) => RpcMessage): number[] {
    const sent: Export[] = [];
    try {
      this.#session.send(wrap(hooks.map((hook) => this.#describe(hook, sent))));
    } catch (error) {
      for (const { id } of sent) this.release(id, 1);
      throw error;
    }
    // Only a promise can break on the wire, so a broken capability is sent as one.
    for (const { id, hook } of sent) {
      if (hook instanceof BrokenHook) this.#session.send({ type: "resolve", id, to: hook.error });
    }
    return sent.map(({ id }) => id);
  }

  #describe(given: Hook | null, sent: Export[]): Descriptor {
    if (given === null) return { kind: "none" };
    const hook = this.pin(given);
    if (hook instanceof RemoteHook && hook.session === this.#session) {
      hook.usage.used = true;
      return { kind: "receiver", target: hook.target };
    }
    const entry = this.#byHook.get(hook) ?? this.#add(hook);
    entry.count++;
    sent.push(entry);
    const isPromise = hook instanceof PromiseHook || hook instanceof BrokenHook;
    return { kind: isPromise ? "senderPromise" : "senderHosted", id: entry.id };
  }

  #add(hook: Hook): Export {
    const limit = this.#session.limits.exports;
    if (this.size >= limit) {
      throw new CapnpError("overloaded", `Cannot export over ${limit} capabilities`);
    }
    const entry = this.#table.add((id): Export => ({ id, hook: hook.hold(), count: 0 }));
    if (!(hook instanceof BrokenHook)) this.#byHook.set(hook, entry);
    if (hook instanceof PromiseHook) {
      entry.stopWatching = hook.onResolved(() => this.#resolve(entry));
    }
    return entry;
  }

  #forget(entry: Export): void {
    entry.stopWatching?.();
    if (this.#byHook.get(entry.hook) === entry) this.#byHook.delete(entry.hook);
  }

  #resolve(entry: Export): void {
    if (this.#session.error) return;
    const { id, hook: promise } = entry;
    this.#forget(entry);
    entry.hook = this.pin(promise).hold();
    try {
      if (entry.hook instanceof BrokenHook) throw entry.hook.error;
      this.#send([entry.hook], ([to]) => ({ type: "resolve", id, to }));
    } catch (error) {
      this.#session.send({ type: "resolve", id, to: toException(error) });
    }
    promise.release();
  }
}
