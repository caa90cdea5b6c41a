// Keeps private keys from being sent to a node, which may be another's, or from reaching a log.

import { addressToScript } from "../../bitcoin/address.ts";
import { NETWORK_NAMES } from "../../bitcoin/networks.ts";

/** No name of a function, no number and no checksum in a descriptor is as long as this. */
const LONG_WORD = /[\da-z]{16,}/gi;

const HEX = /^[\da-f]+$/i;

/** An extended key has 111 characters. Its first letter tells the network, or the kind of script. */
const EXTENDED_PUBLIC_KEY = /^[a-z]pub[\da-z]{1,110}$/i;

function isAddress(word: string): boolean {
  return NETWORK_NAMES.some((network) => {
    try {
      return addressToScript(word, network).length > 0;
    } catch {
      return false;
    }
  });
}

/** Takes every word out of a text that could be a key, such as a private one in hex. */
export function withoutKeys(text: string): string {
  return text.replace(LONG_WORD, "…");
}

/**
 * Whether a descriptor holds a long word that is not known to be public. So a private key is found
 * even if it is mistyped or cut short, when most of it would still be given away.
 */
export function mayHoldPrivateKey(descriptor: string): boolean {
  const words = descriptor.match(LONG_WORD) ?? [];
  return words.some((word) =>
    !HEX.test(word) && !EXTENDED_PUBLIC_KEY.test(word) && !isAddress(word)
  );
}
