import { encodeBase64 } from "../../common/bytes.ts";
import { AuthError, errnoOf } from "../../common/errors.ts";
import { decodeKeepingBytes, encodeKeptBytes, readSmallFile } from "../../common/text_file.ts";
import type { Login } from "../../config/target.ts";
import { MissingCookieError } from "../resend.ts";

/** Core's cookie has 75 bytes, and Core takes 8 KiB of headers in all. */
const COOKIE_LIMITS = { maxSize: 8 * 1024 };

function readCookie(path: string): string {
  const start = `Cannot read the cookie file ${path}`;
  const missing = (): never => {
    throw new MissingCookieError(
      `${start}: it is missing. Check the network and the data folder, or give a password`,
    );
  };
  const bytes = readSmallFile(path, COOKIE_LIMITS, (reason, cause) => {
    if (errnoOf(cause) === "ENOENT") missing();
    const remedy = errnoOf(cause) === "EACCES"
      ? ". Run as the node's user, or start the node with rpccookieperms=group"
      : "";
    throw new AuthError(`${start}: ${reason}${remedy}`, { cause });
  });
  return decodeKeepingBytes(bytes ?? missing()).split(/[\r\n]/, 1)[0];
}

/** The header line that logs in, or "". A cookie is read anew each time. */
export function authorization(login: Login): string {
  if (login.kind === "none") return "";
  const secret = login.kind === "cookie"
    ? readCookie(login.path)
    : `${login.user}:${login.password}`;
  return `Authorization: Basic ${encodeBase64(encodeKeptBytes(secret))}\r\n`;
}
