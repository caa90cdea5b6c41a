import type { BlockRef } from "../../bitcoin/references.ts";
import { onAbort } from "../../common/async.ts";
import type { RpcClient } from "../../rpc/client.ts";
import { tipMoved } from "../failures.ts";
import { routesOf } from "../registry.ts";
import type { Source } from "../source.ts";
import { MempoolView, nextMoment } from "./view.ts";

/** The view of each client, for as long as one of its streams reads it. */
const views = new WeakMap<RpcClient, { view: MempoolView; readers: number }>();

function join(root: RpcClient, signal: AbortSignal): MempoolView {
  signal.throwIfAborted();
  const shared = views.get(root) ??
    { view: new MempoolView(root, routesOf(root).targets ?? []), readers: 0 };
  views.set(root, shared);
  shared.readers++;
  const stopListening = onAbort(signal, () => {
    stopListening();
    shared.readers--;
    if (shared.readers > 0) return;
    views.delete(root);
    shared.view.close();
  });
  return shared.view;
}

/** One stream's use of the view that its client's streams share. It ends with the stream. */
export class MempoolReader {
  readonly view: MempoolView;
  readonly #source: Source;
  /** The stream's next interval calls for a look that began after this moment. */
  #seenAt: number;
  /** The end of the view's log when the stream last asked. */
  #seenEnd: number | undefined;

  constructor(source: Source) {
    this.#source = source;
    this.#seenAt = nextMoment();
    this.view = join(source.client.root, source.signal);
  }

  /**
   * Brings the view up to date, by a look of this stream unless another has made one meanwhile.
   * It fails with `BehindError` if the node is not at `tip`. Another stream may move the view at
   * any wait, so call `checkTip` before reading it.
   */
  async update(tip: BlockRef): Promise<void> {
    const { view } = this;
    const { mempool, signal } = this.#source;
    const askedAt = nextMoment();
    const wasWoken = this.#seenEnd !== undefined && this.#hasNews();
    const needsLook = (): boolean =>
      view.lookedAt <= this.#seenAt || view.tip?.hash !== tip.hash ||
      (view.hasNews && view.lookedAt < askedAt);
    try {
      await view.turns.take(signal, needsLook, () => view.look(mempool, tip, signal));
    } finally {
      // A look that has woken the stream also stands in for the one that its interval calls for.
      if (!wasWoken) this.#seenAt = Math.max(this.#seenAt, view.lookedAt);
      this.#seenEnd = view.log.end;
    }
  }

  /** Fails with `BehindError` if another stream has moved the view to another tip. */
  checkTip(tip: BlockRef): void {
    if (this.view.tip?.hash !== tip.hash) throw tipMoved(tip);
  }

  /** Waits until `update` would bring something new, or for `ms` if that is given. */
  async waitForNews(signal: AbortSignal, ms?: number): Promise<void> {
    if (!this.#hasNews()) await this.view.waiters.wait(signal, ms);
  }

  #hasNews(): boolean {
    return this.view.hasNews || this.view.log.end !== (this.#seenEnd ?? 0);
  }
}
