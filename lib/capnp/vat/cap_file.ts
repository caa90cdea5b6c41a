// A `.cap` file holds one URI. It keeps the secret out of command lines and shell histories.

import { ConfigError, messageOf } from "../../common/errors.ts";
import { readTextFile } from "../../common/text_file.ts";
import { replacePrivateFile } from "./private_file.ts";
import { parseUri } from "./uri.ts";

const MAX_FILE_BYTES = 16 * 1024;

/** A URI that is given in place of a path would show in every error that names the file. */
function checkIsPath(path: string): void {
  if (/capnp:\/\//i.test(path)) {
    throw new ConfigError("Expected the path of a .cap file, but got a capnp:// URI");
  }
}

/**
 * Gives the URI in a `.cap` file. A missing file or a wrong URI is a `ConfigError`.
 *
 * @example
 * ```ts
 * import { parseUri, readCapFile, writeCapFile } from "@btc-toolkit/btc/capnp";
 *
 * writeCapFile("counter.cap", "capnp://insecure@127.0.0.1:7000/_wDI");
 * console.log(parseUri(readCapFile("counter.cap")).address); // { host: "127.0.0.1", port: 7000 }
 * ```
 */
export function readCapFile(path: string): string {
  checkIsPath(path);
  function refuse(reason: string, cause?: unknown): never {
    throw new ConfigError(`Cannot read ${path}: ${reason}`, { cause });
  }
  const text = readTextFile(path, { maxSize: MAX_FILE_BYTES }, refuse);
  const uri = text?.trim() ?? refuse("it does not exist");
  try {
    parseUri(uri);
  } catch (error) {
    refuse(messageOf(error));
  }
  return uri;
}

/**
 * Writes a URI to a file that only its owner can read, in place of any file at `path`.
 *
 * @example
 * ```ts
 * import { readCapFile, writeCapFile } from "@btc-toolkit/btc/capnp";
 *
 * writeCapFile("counter.cap", "capnp://insecure@127.0.0.1:7000/_wDI");
 * console.log(readCapFile("counter.cap")); // capnp://insecure@127.0.0.1:7000/_wDI
 * ```
 */
export function writeCapFile(path: string, uri: string): void {
  checkIsPath(path);
  parseUri(uri);
  replacePrivateFile(path, `${uri}\n`);
}
