import { encodeBase64 } from "../../common/bytes.ts";
import { AuthError, BtcError, errnoOf } from "../../common/errors.ts";
import { decodeText } from "../../common/text.ts";
import { readFile } from "../../runtime/mod.ts";
import { MissingCookieError } from "../refusals.ts";

/** How to log in. With `none`, the URL or a header carries the key. */
export type Login =
  | { readonly kind: "password"; readonly user: string; readonly password: string }
  | { readonly kind: "cookie"; readonly path: string }
  | { readonly kind: "none" };

function readCookie(path: string): string {
  try {
    return decodeText(readFile(path)).split(/[\r\n]/, 1)[0];
  } catch (cause) {
    if (cause instanceof BtcError) throw cause;
    const start = `Cannot read the cookie file ${path}`;
    const code = errnoOf(cause);
    if (code === "ENOENT") {
      throw new MissingCookieError(
        `${start}: it is missing. Check the network and the data folder, or give a password`,
      );
    }
    const reason = code === "EACCES"
      ? "permission denied. Run as the node's user, or start the node with rpccookieperms=group"
      : `it is not a readable file (${code})`;
    throw new AuthError(`${start}: ${reason}`, { cause });
  }
}

/** The header line that logs in, or "". A cookie is read anew each time. */
export function authorization(login: Login): string {
  if (login.kind === "none") return "";
  const secret = login.kind === "cookie"
    ? readCookie(login.path)
    : `${login.user}:${login.password}`;
  return `Authorization: Basic ${encodeBase64(new TextEncoder().encode(secret))}\r\n`;
}
