// Waits for a newer template. Core returns null on a timeout, on an interrupt and on a shutdown.
// An early null that we did not ask for means a shutdown.

import { Semaphore } from "../../common/semaphore.ts";
import type * as modern from "../../generated/ipc/mining.ts";
import type * as v30 from "../../generated/ipc/mining_30.ts";
import type { ContextInit } from "../../generated/ipc/proxy.ts";
import type { Session } from "../session/session.ts";
import type { Slice } from "../session/waits.ts";

/** The capability of a template, on any version. */
export type TemplateClient = modern.BlockTemplate | v30.BlockTemplate;

const LABEL = "BlockTemplate.waitNext";
/** A wait that ends this much before its time did not time out. */
const EARLY_MS = 20;

/**
 * Runs the waits on one template of the node, for all its handles. They take turns, because the
 * template has only one flag by which to interrupt them.
 */
export class TemplateWaiter {
  readonly #session: Session;
  readonly #turn = new Semaphore(1);
  /** Whether an interrupt may have come too late for its wait, and so will end the next one. */
  #hasLateInterrupt = false;

  constructor(session: Session) {
    this.#session = session;
  }

  /** Waits for one slice. Gives the newer template, or `null` if none came. */
  async wait(
    client: TemplateClient,
    { duration, timeout }: Slice,
    feeThreshold: bigint,
    signal: AbortSignal,
  ): Promise<TemplateClient | null> {
    let isInterrupted = false;
    let isStopping = false;
    let returned: Promise<TemplateClient | null> = Promise.resolve(null);

    const waitAtNode = async (context: ContextInit): Promise<TemplateClient | null> => {
      const startedAt = performance.now();
      const options = { timeout: duration, feeThreshold };
      const { result } = await client.waitNext({ context, options });
      const isEarlyNull = result === null && performance.now() - startedAt < duration - EARLY_MS;
      isStopping = isEarlyNull && !isInterrupted && !this.#hasLateInterrupt;
      // Our interrupt is known to be used up only if nothing else can have ended this wait.
      const wasEndedByOurs = isEarlyNull && !this.#hasLateInterrupt;
      this.#hasLateInterrupt = isInterrupted && !wasEndedByOurs;
      return result;
    };

    await this.#turn.acquire(signal);
    try {
      const next = await this.#session.run({
        label: LABEL,
        threadClass: "wait",
        start: (context) => {
          returned = waitAtNode(context);
          return returned;
        },
        interrupt: () => {
          isInterrupted = true;
          this.#session.track(client.interruptWait());
        },
        discard: (late) => late?.[Symbol.dispose](),
      }, { signal, timeout });
      return isStopping ? await this.#session.failAsStopping(LABEL) : next;
    } finally {
      // An abort ends our wait at once, but the turn lasts until the node has answered.
      const endTurn = (): void => this.#turn.release();
      returned.then(endTurn, endTurn);
    }
  }
}
