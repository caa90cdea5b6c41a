// The text of a state file. docs/watch-command.md describes each version, and all stay readable.

import type { Network } from "../../bitcoin/address.ts";
import { isHash } from "../../bitcoin/hash.ts";
import { isRecord, tryParse } from "../../common/json.ts";
import { NETWORK_NAMES } from "../../bitcoin/networks.ts";
import { isCursor, MAX_CURSOR_LENGTH } from "../../watch/cursor.ts";

const VERSION = 2;

/** The size in bytes that no state file exceeds: the longest cursor, and room for the rest. */
export const MAX_STATE_SIZE = MAX_CURSOR_LENGTH + 2 ** 20;

const DAMAGED = "it is damaged, or no state file. Restore it, or remove it and give --from";

/** Where a stream resumes. */
export interface Position {
  cursor: string;
  /** The network that the cursor is of. Version 1 lacks it, and not every node says it. */
  network: Network | undefined;
}

function isNetwork(name: unknown): name is Network {
  return NETWORK_NAMES.includes(name as Network);
}

function positionOf(state: Record<string, unknown>): Position | undefined {
  const { version, cursor, network } = state;
  if (version === 1 && isHash(cursor)) return { cursor, network: undefined };
  if (version !== 2 || !isCursor(cursor)) return undefined;
  if (network === null) return { cursor, network: undefined };
  return isNetwork(network) ? { cursor, network } : undefined;
}

/** Reads the position from a state file's text, or calls `refuse` with the reason. */
export function parseState(
  text: string,
  isOurs: (stream: string) => boolean,
  refuse: (reason: string) => never,
): Position {
  const state = tryParse(text);
  if (!isRecord(state)) refuse(DAMAGED);
  if (typeof state.version === "number" && state.version > VERSION) {
    refuse(`its format, version ${state.version}, needs a newer btc`);
  }
  const position = positionOf(state);
  if (position === undefined || typeof state.stream !== "string") refuse(DAMAGED);
  if (!isOurs(state.stream)) refuse(`it belongs to "btc watch ${state.stream}"`);
  return position;
}

/** The text of a state file in the newest version. */
export function formatState(stream: string, { cursor, network }: Position): string {
  return JSON.stringify({ version: VERSION, stream, network: network ?? null, cursor }) + "\n";
}
