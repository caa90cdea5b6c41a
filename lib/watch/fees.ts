import type { BlockRef } from "../bitcoin/references.ts";
import { ConfigError } from "../common/errors.ts";
import { checkInteger, type OptionNames } from "../common/options.ts";
import type { FeeEstimate, FeeMode } from "../sources/fees.ts";
import {
  openStream,
  type Stream,
  WATCH_OPTIONS,
  type Watchable,
  type WatchOptions,
} from "./stream.ts";
import { LONGEST_WAIT_MS, TipTracker } from "./tip_tracker.ts";
import type { Watch } from "./watch.ts";

/** Options of {@linkcode watchFees}. */
export interface FeeOptions extends WatchOptions {
  /**
   * The counts of blocks within which a transaction should be mined, each from 1 to 1,008.
   *
   * @default {[2, 6]}
   */
  targets?: readonly number[];
  /**
   * `conservative` looks further back, and so gives rates that fall more slowly.
   *
   * @default {"economical"}
   */
  estimate_mode?: FeeMode;
  /** Ends the stream after the estimates of the first tip that is at this height or above. */
  until?: number;
}

/** The node's estimates, and the tip at which it gave them. */
export interface FeeEvent extends BlockRef {
  /** One for each target, in the same order. */
  estimates: FeeEstimate[];
}

const NAMES: OptionNames<FeeOptions> = {
  ...WATCH_OPTIONS,
  targets: true,
  estimate_mode: true,
  until: true,
};

const DEFAULT_TARGETS = [2, 6];

/** A node estimates no further ahead than a week. */
export const MAX_TARGET = 1008;

function checkTargets(targets: readonly number[]): number[] {
  if (!Array.isArray(targets) || targets.length === 0) {
    throw new ConfigError("targets must be a list of at least one count of blocks");
  }
  return Array.from(targets, (target) => checkInteger("A target", target, 1, MAX_TARGET));
}

async function* feeEvents(watch: Watch, options: FeeOptions): AsyncIterable<FeeEvent> {
  const { fees } = watch.source;
  const { estimate_mode: mode = "economical", until } = options;
  const targets = checkTargets(options.targets ?? DEFAULT_TARGETS);
  if (mode !== "economical" && mode !== "conservative") {
    throw new ConfigError('estimate_mode must be "economical" or "conservative"');
  }
  if (until !== undefined) checkInteger("until", until);

  const tips = await TipTracker.open(watch);
  let reported: string | undefined;
  while (true) {
    const { height, hash } = tips.tip;
    const look = (): Promise<FeeEstimate[]> => fees.estimates(targets, mode, { height, hash });
    const estimates = await watch.lookAtMempool(height, look);
    if (estimates === undefined) {
      await tips.refresh();
      continue;
    }
    const summary = estimates.map(({ satsPerKvb, blocks }) => `${satsPerKvb}/${blocks}`).join();
    if (summary !== reported) yield { height, hash, estimates };
    reported = summary;
    if (until !== undefined && height >= until) return;
    // Between blocks, an estimate still follows the lowest rate that a full mempool takes.
    await tips.wait(LONGEST_WAIT_MS);
  }
}

/**
 * Yields the node's estimates of fee rates, and again whenever one of them changes.
 *
 * @example Follow the rates that confirm within two and within six blocks
 * ```ts needs-node
 * import { connect, watchFees } from "@btc-toolkit/btc";
 *
 * await using node = await connect();
 * for await (const { estimates } of watchFees(node, { targets: [2, 6] })) {
 *   for (const { target, satsPerKvb } of estimates) console.log(target, satsPerKvb);
 * }
 * ```
 */
export function watchFees(node: Watchable, options: FeeOptions = {}): Stream<FeeEvent> {
  return openStream(node, options, NAMES, (watch) => feeEvents(watch, options));
}
