// The public types of `watchAddresses`.

import type { PollOptions } from "../mempool.ts";
import type { Stream } from "../stream.ts";
import type { Progress, WalkOptions } from "../walk_options.ts";

/** A coin of the address was made or spent, or that was undone. */
export interface AddressEvent {
  /** What happened to the coin. */
  type: "received" | "spent";
  /** The transaction that made the coin. */
  txid: string;
  /** The index of the coin among its outputs. */
  vout: number;
  /** The coin's value. */
  sats: bigint;
  /** The transaction that spends the coin. */
  spentBy?: string;
  /** The height of the block in which it happened; `null` in the mempool. */
  height: number | null;
  /** The hash of that block. */
  hash: string | null;
  /** Whether this undoes an earlier event: by a reorg, or by leaving the mempool. */
  reverted: boolean;
  /** Where to resume, so that the next event is the one after this. `from` takes it. */
  cursor: string;
}

/** A coin of one of the addresses was made, was spent or has settled, or that was undone. */
export interface AddressesEvent extends Omit<AddressEvent, "type"> {
  /**
   * What happened to the coin. A `settled` event has the block that made the coin, and does not
   * change the balance.
   */
  type: "received" | "spent" | "settled";
  /** The address, with Bech32 in lower case. It is absent if the script has none. */
  address?: string;
  /** The locking script, in hex. */
  script: string;
  /** Whether the coin is a miner's reward. It is always `false` on `spent`. */
  coinbase: boolean;
  /** The descriptor that gives the script, exactly as it was passed in. */
  descriptor?: string;
  /** Which path of a multipath descriptor gives it, counted from 0. */
  path?: number;
  /** The index at which a ranged descriptor gives it. */
  index?: number;
}

/** An output descriptor to watch. */
export interface WatchedDescriptor {
  /** The descriptor, with public keys only. Its checksum may be left out. */
  desc: string;
  /**
   * So many indexes are watched beyond the highest one that has been used, at most 1,000,000.
   *
   * @default {1000}
   */
  gap?: number;
  /**
   * The indexes below this one count as used. Give it if they may have been used before `from`.
   *
   * @default {0}
   */
  next_index?: number;
}

/** Options of {@linkcode watchAddress}. */
export interface AddressWatchOptions extends WalkOptions, PollOptions {
  /**
   * Holds an event back until its block has so many confirmations. The tip has 1.
   *
   * @default {1}
   */
  confirmations?: number;
  /**
   * Also reports what is in the mempool, with a `height` of `null`.
   *
   * @default {false}
   */
  mempool?: boolean;
}

/** How far a stream of addresses has come. */
export interface AddressesProgress extends Progress {
  /** While `add` has a past to report: the height up to which every address has been reported. */
  pastHeight?: number;
}

/** Options of {@linkcode watchAddresses}. */
export interface AddressesWatchOptions extends AddressWatchOptions {
  /** Addresses, scripts, or whatever else `add` takes. They are read once, when the stream starts. */
  addresses?: Iterable<AddressTarget> | AsyncIterable<AddressTarget>;
  /** Output descriptors, whose scripts the node derives. */
  descriptors?: Iterable<string | WatchedDescriptor>;
  /**
   * Adds a `settled` event when a received coin has so many confirmations. A miner's reward needs
   * at least 101. Without this option, there is no such event.
   */
  settle?: number;
  /** Is told where the stream starts, of each block after that, and of each part of a past. */
  onProgress?: (progress: AddressesProgress) => void;
}

/** What `add` takes: an address, a script as bytes or in hex, or a descriptor. */
export type AddressTarget = string | Uint8Array | WatchedDescriptor;

/** Options of {@linkcode AddressesStream.add}. */
export interface AddAddressesOptions {
  /**
   * Also reports what has happened after this block, which is given by its height or its hash. -1
   * includes genesis. Without it, the addresses are watched from the stream's next block.
   */
  from?: number | string;
  /** Gives up, and adds nothing. `add` waits while it needs a node that is out of reach. */
  signal?: AbortSignal;
}

/** The stream of {@linkcode watchAddresses}. */
export interface AddressesStream extends Stream<AddressesEvent> {
  /**
   * Watches these too, and gives the count of those that are new. One that is watched already gets
   * no past, so none comes twice, but a descriptor takes on a higher `gap` or `next_index`. If it
   * rejects, nothing is added and the stream goes on.
   *
   * It may be awaited at any time, also inside the loop that reads the stream.
   */
  add(
    targets: Iterable<AddressTarget> | AsyncIterable<AddressTarget>,
    options?: AddAddressesOptions,
  ): Promise<number>;
}
