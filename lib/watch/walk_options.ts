import type { Network } from "../bitcoin/address.ts";
import { NETWORK_NAMES } from "../bitcoin/networks.ts";
import { ConfigError } from "../common/errors.ts";
import { checkInteger, type OptionNames } from "../common/options.ts";
import { type CursorParts, parseCursor } from "./cursor.ts";
import { WATCH_OPTIONS, type WatchOptions } from "./stream.ts";

/** How far a stream has come. All events up to here have been taken. */
export interface Progress {
  /** Where to resume. `from` takes it. */
  cursor: string;
  /** The height of the last block whose events have all been taken. */
  height: number;
  /** The height of the node's tip. */
  tipHeight: number;
  /** The node's network, if it tells that. Store it with the cursor, for the option `network`. */
  network?: Network;
}

/** Options of the streams that walk the chain. */
export interface WalkOptions extends WatchOptions {
  /**
   * What has been seen already: a cursor, the hash or the height of the last block, or -1 to
   * include genesis. Without it, the stream starts at the tip.
   */
  from?: string | number;
  /** Ends the stream after the block at this height. */
  until?: number;
  /** The network that `from` is of. A node of another network is then an error. */
  network?: Network;
  /** Is told where the stream starts, and of each block after that, with or without an event. */
  onProgress?: (progress: Progress) => void;
}

export const WALK_OPTIONS: OptionNames<WalkOptions> = {
  ...WATCH_OPTIONS,
  from: true,
  until: true,
  network: true,
  onProgress: true,
};

/** Refuses bad options, and gives the parts of `from` if that is a cursor. */
export function checkWalkOptions({ from, until, network }: WalkOptions): CursorParts | undefined {
  if (until !== undefined) checkInteger("until", until);
  if (network !== undefined && !NETWORK_NAMES.includes(network)) {
    throw new ConfigError(
      `network must be one of ${NETWORK_NAMES.join(", ")}, not ${JSON.stringify(network)}`,
    );
  }
  if (typeof from === "number") checkInteger("from", from, -1);
  return from === undefined || typeof from === "number" ? undefined : parseCursor(from);
}
