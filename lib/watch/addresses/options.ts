import { ConfigError } from "../../common/errors.ts";
import { checkInteger, type OptionNames } from "../../common/options.ts";
import type { CursorParts } from "../cursor.ts";
import { checkWalkOptions, WALK_OPTIONS } from "../walk_options.ts";
import type { AddressesWatchOptions, AddressWatchOptions } from "./types.ts";

export const ADDRESS_OPTIONS: OptionNames<AddressWatchOptions> = {
  ...WALK_OPTIONS,
  interval: true,
  confirmations: true,
  mempool: true,
};

export const ADDRESSES_OPTIONS: OptionNames<AddressesWatchOptions> = {
  ...ADDRESS_OPTIONS,
  addresses: true,
  descriptors: true,
  settle: true,
};

/** Refuses bad options, and gives the parts of `from` if that is a cursor. */
export function checkAddressOptions(options: AddressesWatchOptions): CursorParts | undefined {
  const cursor = checkWalkOptions(options);
  if (options.mempool && (options.confirmations ?? 0) > 1) {
    throw new ConfigError("Cannot both report the mempool and wait for confirmations");
  }
  if (options.settle !== undefined) checkInteger("settle", options.settle, 1);
  return cursor;
}
