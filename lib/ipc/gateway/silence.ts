import type { Transport } from "../../capnp/transport.ts";
import { later } from "../../runtime/mod.ts";

const LOOK_EVERY_MS = 2000;

/** A transport that knows when its peer was last heard. */
export interface WatchedTransport extends Transport {
  /** The milliseconds since a byte last came from the peer. */
  readonly silence: number;
  /** Whether a message has yet to be taken by the system, as a large one on a slow line. */
  readonly isSending: boolean;
}

/**
 * Wraps a transport, and tells `look` its silence every few seconds until it is closed. That does
 * not keep the process alive.
 */
export function watchSilence(
  transport: Transport,
  look: (silence: number) => void,
): WatchedTransport {
  let heardAt = performance.now();
  let isClosed = false;
  let isSending = false;
  function lookLater(): void {
    later(LOOK_EVERY_MS, () => {
      if (isClosed) return;
      lookLater();
      look(performance.now() - heardAt);
    });
  }
  lookLater();
  return {
    get silence(): number {
      return performance.now() - heardAt;
    },
    get isSending(): boolean {
      return isSending;
    },
    async send(messages: Uint8Array[]): Promise<void> {
      isSending = true;
      await transport.send(messages);
      isSending = false;
    },
    async receive(): Promise<Uint8Array[] | null> {
      const messages = await transport.receive();
      heardAt = performance.now();
      return messages;
    },
    close(): void {
      isClosed = true;
      transport.close();
    },
    keepAlive: (alive) => transport.keepAlive?.(alive),
  };
}
