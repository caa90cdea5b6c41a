// The text of a cursor. It is a plain block hash wherever that says all. Otherwise it is
//
//     c1:BLOCK:SUBJECT:STATE:LIST:CHECKSUM
//
// BLOCK is the last block whose events have all been given. SUBJECT tells what was watched, and
// STATE and LIST are that kind of stream's own. Users store cursors, so version 1 must stay
// readable.

import { hash256, isHash } from "../bitcoin/hash.ts";
import { BtcError, ConfigError } from "../common/errors.ts";
import { encodeHex } from "../common/hex.ts";

/** No stream gives a longer cursor, and none takes one. A cursor is ASCII, so these are bytes. */
export const MAX_CURSOR_LENGTH = 16 * 2 ** 20;

const VERSION = "c1";
const ANY_VERSION = /^c\d+:/;
const LAYOUT = /^c1:([\da-f]{64}):([a-z][\da-f]{16}):([\w.-]*):([\w.,]*):([\da-f]{8})$/;
const SUBJECT_BYTES = 8;

// The checksum is FNV-1a. It finds a cursor that was cut or changed by accident.
const FNV_OFFSET = 0x811c9dc5;
const FNV_PRIME = 0x01000193;

function addToChecksum(checksum: number, text: string): number {
  let sum = checksum;
  for (let index = 0; index < text.length; index++) {
    sum = Math.imul(sum ^ text.charCodeAt(index), FNV_PRIME) >>> 0;
  }
  return sum;
}

/**
 * The part of a cursor that may be long. It only grows at its end, and the engine joins strings
 * without copying them, so making a cursor takes the same time however long its list is.
 */
export class CursorList {
  #text = "";
  #checksum = FNV_OFFSET;

  get text(): string {
    return this.#text;
  }

  get checksum(): number {
    return this.#checksum;
  }

  /** Adds an entry, which is made of letters, digits and full stops. */
  append(entry: string): void {
    const piece = `${entry},`;
    this.#text += piece;
    this.#checksum = addToChecksum(this.#checksum, piece);
  }
}

/** What a cursor holds. A plain hash has only a `block`, and the rest is empty. */
export interface CursorParts {
  block: string;
  subject: string;
  state: string;
  entries: string[];
}

/** Names what a stream watches: a letter for the kind of stream, and a digest of its target. */
export function subjectOf(kind: string, target: Uint8Array): string {
  return kind + encodeHex(hash256(target).subarray(0, SUBJECT_BYTES));
}

function checksumOf(head: string, listChecksum: number): string {
  return addToChecksum(listChecksum, head).toString(16).padStart(8, "0");
}

/** Writes a cursor. */
export function formatCursor(
  block: string,
  subject: string,
  state: string,
  list: CursorList,
): string {
  if (state === "" && list.text === "") return block;
  const head = `${VERSION}:${block}:${subject}:${state}:`;
  const cursor = head + list.text + ":" + checksumOf(head, list.checksum);
  if (cursor.length <= MAX_CURSOR_LENGTH) return cursor;
  throw new BtcError(
    `Cannot go on: the cursor would be over its limit of ${MAX_CURSOR_LENGTH / 2 ** 20} MiB. ` +
      "If many coins wait to settle, resume from the last cursor with a lower settle",
  );
}

function tryParseCursor(text: unknown): CursorParts | undefined {
  if (typeof text !== "string" || text.length > MAX_CURSOR_LENGTH) return undefined;
  const match = LAYOUT.exec(text);
  if (match === null) {
    if (!isHash(text)) return undefined;
    return { block: text.toLowerCase(), subject: "", state: "", entries: [] };
  }
  const [, block, subject, state, list, checksum] = match;
  const head = `${VERSION}:${block}:${subject}:${state}:`;
  if (checksum !== checksumOf(head, addToChecksum(FNV_OFFSET, list))) return undefined;
  return { block, subject, state, entries: list.split(",").slice(0, -1) };
}

/** Whether `text` is a cursor of any stream, a plain block hash included. */
export function isCursor(text: unknown): text is string {
  return tryParseCursor(text) !== undefined;
}

/** The error for a cursor that no stream can have given. */
export function damagedCursor(): ConfigError {
  return new ConfigError("Cannot resume from that cursor: it is damaged, or was cut short");
}

/** Reads a cursor, or throws a `ConfigError` that says what is wrong with it. */
export function parseCursor(text: string): CursorParts {
  const parts = tryParseCursor(text);
  if (parts !== undefined) return parts;
  if (typeof text !== "string" || !ANY_VERSION.test(text)) {
    throw new ConfigError("from must be a height, or a block hash of 64 hex digits, or a cursor");
  }
  if (text.startsWith(`${VERSION}:`)) throw damagedCursor();
  throw new ConfigError("Cannot resume from that cursor: its format needs a newer btc");
}
