/**
 * A word that starts as an extended private key does, or as a key in the wallet import format. The
 * lengths are loose, since a key that is mistyped or cut short still gives most of itself away.
 */
const PRIVATE_KEY = /[a-zA-Z]prv[0-9A-Za-z]{20,}|\b[59KLc](?![0-9a-f]+\b)[0-9A-Za-z]{40,}/g;

/** Takes private keys out of an error that repeats a word of the command line. */
export function hideKeys(text: string): string {
  return text.replace(PRIVATE_KEY, "…");
}
