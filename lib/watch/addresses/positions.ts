// Opens the position of a stream of addresses from the cursor that it was given.

import { encodeHex } from "../../common/hex.ts";
import { AddressPosition } from "../address_position.ts";
import { type CursorParts, subjectOf } from "../cursor.ts";
import type { Watchlist } from "./watchlist.ts";

const ONE_ADDRESS = "a";

/** The list is no part of the subject, since it may change from run to run. */
const MANY_ADDRESSES = `m${"0".repeat(16)}`;

/** The position of `watchAddress`. */
export function positionOfOne(
  script: Uint8Array,
  cursor: CursorParts | undefined,
): AddressPosition {
  return new AddressPosition(subjectOf(ONE_ADDRESS, script), cursor, encodeHex(script));
}

/** The position of `watchAddresses`. */
export function positionOfMany(cursor: CursorParts | undefined): AddressPosition {
  return new AddressPosition(MANY_ADDRESSES, cursor);
}

/** Makes a cursor of `watchAddress` an exact one for `position`, if its address is in `list`. */
export function adoptCursorOfOne(
  position: AddressPosition,
  cursor: CursorParts | undefined,
  list: Watchlist,
): void {
  if (!cursor?.subject.startsWith(ONE_ADDRESS)) return;
  for (let id = 0; id < list.scripts.size; id++) {
    const script = list.scripts.at(id);
    if (subjectOf(ONE_ADDRESS, script) !== cursor.subject) continue;
    const earlier = positionOfOne(script, cursor);
    position.unfinished = earlier.unfinished;
    for (const movement of earlier.unconfirmed()) position.addUnconfirmed(movement);
    return;
  }
}
