// A locator on the wire: a version, a count, and then hashes, newest first.

import { readWhole } from "../../bitcoin/reader.ts";
import { Writer } from "../../bitcoin/writer.ts";
import { checkHashes } from "../session/argument_checks.ts";

/** The node ignores the version, and sends this one itself. */
const LOCATOR_VERSION = 70016;

export function encodeLocator(locator: readonly string[]): Uint8Array {
  const hashes = checkHashes("The locator", locator);
  const writer = new Writer().int32(LOCATOR_VERSION, "version").count(hashes.length);
  for (const hash of hashes) writer.raw(hash);
  return writer.finish();
}

export function decodeLocator(bytes: Uint8Array): string[] {
  return readWhole(bytes, "a locator", (reader) => {
    reader.int32(); // The version.
    return reader.list(() => reader.hash());
  });
}
