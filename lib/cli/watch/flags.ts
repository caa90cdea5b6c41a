// The flags that several `btc watch` commands share, and the checks of their values.

import { isCursor } from "../../watch/cursor.ts";
import { type FlagTable, type FlagValues, UsageError } from "../command.ts";

/** The flags of every stream. */
export const OUTPUT_FLAGS = {
  json: { kind: "switch", help: "print one object an event" },
  count: { kind: "value", placeholder: "n", help: "exit after so many events" },
} satisfies FlagTable;

/** The flags of the streams that walk the chain. */
export const POSITION_FLAGS = {
  from: {
    kind: "value",
    placeholder: "height|hash",
    help: "the last block already seen, or a cursor; -1 includes genesis (default: the tip)",
  },
  until: { kind: "value", placeholder: "height", help: "exit after the block at this height" },
  state: {
    kind: "value",
    placeholder: "file",
    help: "save the position in this file, and resume from it if it exists",
  },
} satisfies FlagTable;

/** The flag of the streams that can wait until a block is deep enough. */
export const HOLD_BACK_FLAGS = {
  confirmations: {
    kind: "value",
    placeholder: "n",
    help: "hold events back until their block has so many",
  },
} satisfies FlagTable;

/** The values of the shared flags. A stream without a position has only those of the output. */
export type SharedFlags =
  & FlagValues<typeof OUTPUT_FLAGS>
  & Partial<FlagValues<typeof POSITION_FLAGS>>;

const HEIGHT = /^\d{1,9}$/;

/** Reads the value of the flag `--name`, which counts something. */
export function parseCount(name: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new UsageError(`--${name} takes a whole number above 0`);
}

/** Reads the value of `--from`. */
export function parseFrom(text: string | undefined): string | number | undefined {
  if (text === undefined) return undefined;
  if (text === "-1" || HEIGHT.test(text)) return Number(text);
  if (isCursor(text)) return text;
  throw new UsageError("--from takes a height, -1, or a block hash of 64 hex digits, or a cursor");
}

/** Reads the value of `--until`. */
export function parseUntil(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (HEIGHT.test(text)) return Number(text);
  throw new UsageError("--until takes a height");
}
