// A write to a client costs about as much as a small call, so replies go out together when they can.

/** The longest that a reply is held back. */
const HOLD_MS = 2;

/** Holds replies back for a moment while more are about to follow. */
export class ReplyGatherer {
  #held: PromiseWithResolvers<void> | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** Waits until a reply may go. One that no others follow goes at once, with all that are held. */
  async wait(areMoreComing: boolean): Promise<void> {
    if (!areMoreComing) return this.#release();
    this.#held ??= Promise.withResolvers();
    this.#timer ??= setTimeout(() => this.#release(), HOLD_MS);
    await this.#held.promise;
  }

  #release(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#held?.resolve();
    this.#held = undefined;
  }
}
