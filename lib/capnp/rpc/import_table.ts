// The peer's capabilities that we hold, and the embargoes that keep the calls on them in order.
//
// An embargo is needed when a promise of the peer turns out to be a capability on our own side.
// The calls that we have made on the promise are then on their way to the peer and back, and a new
// call, made directly, would pass them. So new calls wait until a Disembargo has made the same
// trip.

import { CapnpError, throwViolation } from "../error.ts";
import type { ConnectionState } from "./connection_state.ts";
import { BrokenHook, type Hook, leadsTo, nullHook, Payload, RemoteHook } from "./hooks.ts";
import { IdTable } from "./id_table.ts";
import type {
  CapDescriptor,
  DisembargoMessage,
  MessageTarget,
  ResolveMessage,
  WirePayload,
} from "./messages.ts";
import { breakIfRing, PromiseHook } from "./promise_hook.ts";

/** An entry holds no reference to its hooks. It is removed when `remote` is dropped. */
interface ImportEntry {
  readonly remote: RemoteHook;
  /** How often we have been sent it. Our one Release gives all of these back. */
  referenceCount: number;
  /** For an unresolved promise, this is the hook that is handed out. It forwards to `remote`. */
  promise: PromiseHook | undefined;
}

interface Embargo {
  readonly id: number;
  /** New calls wait in this promise. */
  readonly gate: PromiseHook;
  /** The capability on our side that they are for. */
  readonly target: Hook;
}

export class ImportTable {
  readonly #state: ConnectionState;
  readonly #entries = new Map<number, ImportEntry>();
  readonly #embargoes = new IdTable<Embargo>();
  #unresolvedCount = 0;

  constructor(state: ConnectionState) {
    this.#state = state;
  }

  get size(): number {
    return this.#entries.size;
  }

  /** Whether the peer owes us a Resolve or a Disembargo. */
  get isWaiting(): boolean {
    return this.#unresolvedCount > 0 || this.#embargoes.size > 0;
  }

  /** Gives a new reference to the capability on our side that a message of the peer names. */
  localHook({ id, path }: MessageTarget): Hook {
    if (path) return this.#state.answers.pipeline(id, path);
    return this.#state.exports.get(id).hold();
  }

  /** Imports the capabilities of a payload that has arrived. The caller owns the result. */
  receivePayload({ content, capTable }: WirePayload): Payload {
    const payload = new Payload(content, []);
    try {
      for (const descriptor of capTable) payload.hooks.push(this.#receiveCapability(descriptor));
      return payload;
    } catch (error) {
      payload.release();
      throw error;
    }
  }

  /**
   * Gives the hook to use now that a promise of the peer, which has been sent calls, has resolved.
   * It takes over the reference to `resolution`, and the caller owns the result.
   */
  embargoIfLocal(promise: MessageTarget, resolution: Hook, isLocal: boolean): Hook {
    if (!isLocal || resolution.innermost instanceof BrokenHook) {
      // If the resolution is another promise of the peer, the earlier calls now count as its calls.
      if (resolution instanceof PromiseHook && resolution.forwardedTo instanceof RemoteHook) {
        resolution.forwardedTo.usage.isUsed = true;
      }
      return resolution;
    }
    const limit = this.#state.limits.questions;
    if (this.#embargoes.size >= limit) {
      // The peer does not send our Disembargoes back.
      resolution.release();
      return new BrokenHook(new CapnpError("overloaded", `Cannot have over ${limit} embargoes`));
    }
    const gate = new PromiseHook();
    gate.expected = resolution;
    const embargo = this.#embargoes.add((id) => ({ id, gate, target: resolution }));
    this.#state.send({
      type: "disembargo",
      embargoId: embargo.id,
      target: promise,
      context: "senderLoopback",
    });
    return gate.hold();
  }

  handleResolve({ promiseId, resolution }: ResolveMessage): void {
    let hook = "message" in resolution
      ? new BrokenHook(new CapnpError(resolution.kind, resolution.message, { sent: true }))
      : this.#receiveCapability(resolution) ?? nullHook();
    const entry = this.#entries.get(promiseId);
    if (entry) hook = breakIfRing(entry.remote.usage, hook);
    if (!entry?.promise) {
      // We have released the promise while the Resolve was on its way.
      hook.release();
      return;
    }
    const { promise, remote } = entry;
    if (remote.usage.isUsed) {
      hook = this.embargoIfLocal(remote.target, hook, resolution.kind === "receiver");
    }
    promise.resolve(hook);
  }

  handleDisembargo({ embargoId, target, context }: DisembargoMessage): void {
    if (context === "senderLoopback") return this.#reflectDisembargo(embargoId, target);
    const embargo = this.#embargoes.get(embargoId);
    if (!embargo) throwViolation(`there is no embargo ${embargoId}`);
    this.#liftEmbargo(embargo, embargo.target);
  }

  /** Breaks every import, and fails the calls that wait behind an embargo. */
  close(error: CapnpError): void {
    for (const { remote, promise } of [...this.#entries.values()]) {
      promise?.resolve(new BrokenHook(error));
      remote.notifyBroken(error);
    }
    this.#entries.clear();
    for (const embargo of this.#embargoes.values()) {
      this.#liftEmbargo(embargo, new BrokenHook(error));
      embargo.target.release();
    }
  }

  /** Sends the peer's Disembargo back, behind the calls that we have already sent back. */
  #reflectDisembargo(embargoId: number, target: MessageTarget): void {
    const hook = this.localHook(target);
    try {
      // A hook that was broken as part of a ring still names the route that the peer was told.
      const route = hook instanceof RemoteHook ? hook : this.#state.exports.pin(hook);
      if (!leadsTo(route, this.#state)) {
        throwViolation("a Disembargo names a capability that does not lead back to its sender");
      }
      this.#state.send({
        type: "disembargo",
        embargoId,
        target: route.target,
        context: "receiverLoopback",
      });
    } finally {
      hook.release();
    }
  }

  /** Lets the waiting calls go on to `hook`, and takes over that reference. */
  #liftEmbargo({ id, gate }: Embargo, hook: Hook): void {
    this.#embargoes.remove(id);
    gate.resolve(hook);
    gate.release();
  }

  /** Gives a new reference to the capability that the peer has sent. */
  #receiveCapability(descriptor: CapDescriptor): Hook | null {
    if (descriptor.kind === "none") return null;
    if (descriptor.kind === "receiver") return this.localHook(descriptor.target);
    const known = this.#entries.get(descriptor.id);
    const entry = known ?? this.#add(descriptor.id);
    entry.referenceCount++;
    if (entry.promise) return entry.promise.hold();
    // The hook of a new entry comes with its first reference.
    if (known) entry.remote.hold();
    return descriptor.kind === "senderHosted" ? entry.remote : this.#makePromise(entry);
  }

  /** Makes the promise of an entry, which takes over a reference to the entry's `remote`. */
  #makePromise(entry: ImportEntry): PromiseHook {
    this.#unresolvedCount++;
    const promise = new PromiseHook(() => {
      this.#unresolvedCount--;
      entry.promise = undefined;
    });
    entry.promise = promise;
    promise.forward(entry.remote);
    return promise;
  }

  #add(id: number): ImportEntry {
    const limit = this.#state.limits.exports;
    if (this.size >= limit) throwViolation(`it sent over ${limit} capabilities`);
    const remote = new RemoteHook(this.#state, { id }, { isUsed: false }, () => {
      this.#entries.delete(id);
      this.#state.send({ type: "release", id, referenceCount: entry.referenceCount });
    });
    const entry: ImportEntry = { remote, referenceCount: 0, promise: undefined };
    this.#entries.set(id, entry);
    return entry;
  }
}
