// The URL-safe base64 in which a URI holds a digest and an ID.

import { decodeBase64, encodeBase64 } from "../../common/bytes.ts";

/** Writes bytes without padding. */
export function encodeBase64Url(bytes: Uint8Array): string {
  return encodeBase64(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** Reads text with or without padding. Gives `undefined` if it is not URL-safe base64. */
export function decodeBase64Url(text: string): Uint8Array | undefined {
  if (!/^[\w-]*={0,2}$/.test(text)) return undefined;
  try {
    return decodeBase64(text.replaceAll("-", "+").replaceAll("_", "/"));
  } catch {
    return undefined;
  }
}
