// What streams may ask of a node about output descriptors.

import type { Network } from "../bitcoin/address.ts";

/** What the node makes of a descriptor. */
export interface DescriptorInfo {
  /** The descriptor with its checksum. A multipath one gives a descriptor for each path. */
  paths: string[];
  /** Whether it has a `*`, and so stands for a sequence of scripts. */
  isRanged: boolean;
}

/** The indexes from `start` up to, and not including, `end`. */
export interface IndexRange {
  start: number;
  end: number;
}

/** Descriptors. One that the node refuses is a `ConfigError` with the node's reason. */
export interface DescriptorSource {
  describe(descriptor: string): Promise<DescriptorInfo>;
  /**
   * The scripts at each index of one of `paths`. Only `combo` has several at an index. An unranged
   * descriptor takes no range, and has the one index 0.
   */
  scripts(path: string, range: IndexRange | undefined, network: Network): Promise<Uint8Array[][]>;
}
