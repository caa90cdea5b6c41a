// Finds out which of the things that a stream can do without are on offer.
//
// One refusal proves nothing, since a proxy may refuse everything for a few seconds. Something
// counts as lacking only if it fails again just after a plain call has succeeded.

import { isRateLimit } from "../../rpc/resend.ts";
import { isNotOffered } from "../failures.ts";
import type { RequestInfo, SourceContext } from "../source.ts";

/** After so long, a feature that was lacking is tried again. */
const TRY_AGAIN_MS = 60_000;

const REFUSALS_TO_GIVE_UP = 2;

/** The failures in a row that it takes for other errors, or for a feature that has worked. */
const FAILURES_TO_GIVE_UP = 6;

/** How a trial ended. It has `failed` if its last error was no refusal. */
export type Trial<T> =
  | { outcome: "answered"; answer: T }
  | { outcome: "refused" | "failed" };

export interface TrialInfo extends RequestInfo {
  /** Whether a smaller request could pass a rate limit that this one never passes. */
  canShrink?: boolean;
}

/** What one stream knows of the optional methods, parameters and batches of its node. */
export class OptionalFeatures {
  readonly #context: SourceContext;
  readonly #probe: (signal: AbortSignal) => Promise<void>;
  readonly #lackingUntil = new Map<string, number>();
  readonly #worked = new Set<string>();

  /** `probe` makes one plain call, and throws if that fails. */
  constructor(context: SourceContext, probe: (signal: AbortSignal) => Promise<void>) {
    this.#context = context;
    this.#probe = probe;
  }

  /** Whether a feature is worth trying now. */
  has(feature: string): boolean {
    return performance.now() >= (this.#lackingUntil.get(feature) ?? 0);
  }

  /** Does without a feature for a while. */
  withdraw(feature: string): void {
    this.#lackingUntil.set(feature, performance.now() + TRY_AGAIN_MS);
    this.#worked.delete(feature);
  }

  /** Calls `send` until it succeeds, or until it is clear that the feature is to blame. */
  try<T>(
    feature: string,
    info: TrialInfo,
    send: (signal: AbortSignal) => Promise<T>,
  ): Promise<Trial<T>> {
    let failures = 0;
    let refusals = 0;
    let mustProbe = false;
    return this.#context.persist(info, async (signal): Promise<Trial<T>> => {
      while (true) {
        const isProbed = mustProbe;
        if (isProbed) await this.#probe(signal);
        mustProbe = false;
        // This is reached after a try that ran out of time, which could not return for itself.
        if (isProbed && failures >= FAILURES_TO_GIVE_UP) return { outcome: "failed" };
        try {
          const answer = await send(signal);
          this.#worked.add(feature);
          return { outcome: "answered", answer };
        } catch (error) {
          if (isRateLimit(error) && !info.canShrink) throw error;
          failures++;
          const isRefusal = isNotOffered(error);
          // A probe uses up the one request that a rate limit allows, and a limit may show as any
          // status. So only every other try has a probe before it.
          mustProbe = !isRateLimit(error) && (isRefusal || !isProbed);
          signal.throwIfAborted();
          if (failures >= FAILURES_TO_GIVE_UP && (isProbed || isRateLimit(error))) {
            return { outcome: isRefusal ? "refused" : "failed" };
          }
          if (!isRefusal || this.#worked.has(feature)) throw error;
          refusals++;
          if (refusals >= REFUSALS_TO_GIVE_UP) return { outcome: "refused" };
        }
      }
    });
  }
}
