import { concat, sharedBytes } from "../common/bytes.ts";
import { ConnectionError } from "../common/errors.ts";
import { closeQuietly, type Socket, writeAll } from "../runtime/socket.ts";
import { FrameDecoder } from "./encoding/frames.ts";
import { pack, Unpacker } from "./encoding/packing.ts";
import { type Limits, withDefaults } from "./limits.ts";

/**
 * Carries whole messages, in order. A connection has one `send` and one `receive` open at a time.
 */
export interface Transport {
  /**
   * Writes unpacked messages. It settles when the peer, or the system, has taken them. Small ones
   * share a buffer, so copy them before a transfer.
   */
  send(messages: Uint8Array[]): Promise<void>;
  /** Gives the next messages, or `null` at the end. */
  receive(): Promise<Uint8Array[] | null>;
  /** Closes at once. */
  close(): void;
  /** Says whether an open `receive` keeps the process alive. */
  keepAlive?(alive: boolean): void;
}

/** How messages are put on a stream of bytes. */
export interface FramingOptions {
  /** Uses packed framing. Both sides must agree. */
  packed?: boolean;
  /** Limits other than the default ones. */
  limits?: Partial<Limits>;
}

const READ_SIZE = 256 * 1024;
/** Smaller messages are joined into one write. Larger ones are not worth copying. */
const JOIN_BELOW = 64 * 1024;

/** A stream of bytes, whose chunks are only borrowed. */
interface Bytes extends Pick<Transport, "close" | "keepAlive"> {
  read(): Promise<Uint8Array | null>;
  write(bytes: Uint8Array): Promise<void>;
}

function framed(bytes: Bytes, { packed, limits }: FramingOptions): Transport {
  const decoder = new FrameDecoder(withDefaults(limits));
  const unpacker = packed ? new Unpacker() : undefined;
  let pieces: Iterator<Uint8Array> | undefined;
  return {
    async send(messages: Uint8Array[]): Promise<void> {
      const frames = packed ? messages.map(pack) : messages;
      const writes = frames.every(({ length }) => length < JOIN_BELOW)
        ? [concat(frames, sharedBytes)]
        : frames;
      for (const each of writes) await bytes.write(each);
    },
    async receive(): Promise<Uint8Array[] | null> {
      const piece = pieces?.next().value;
      if (piece) return decoder.push(piece);
      const chunk = await bytes.read();
      if (chunk === null) {
        if (decoder.isBetweenFrames && (unpacker?.isBetweenWords ?? true)) return null;
        throw new ConnectionError("the stream ended inside a message");
      }
      pieces = unpacker?.push(chunk);
      return decoder.push(pieces?.next().value ?? chunk);
    },
    close: bytes.close,
    keepAlive: bytes.keepAlive,
  };
}

export function socketTransport(socket: Socket, options: FramingOptions = {}): Transport {
  const buffer = new Uint8Array(READ_SIZE);
  return framed({
    read: () =>
      socket.read(buffer).then((count) => count === null ? null : buffer.subarray(0, count)),
    write: (bytes) => writeAll(socket, bytes),
    close: () => closeQuietly(socket),
    keepAlive: (alive) => alive ? socket.ref() : socket.unref(),
  }, options);
}

/** A transport over any pair of streams, such as a child's standard input and output. */
export function streamTransport(
  streams: { readable: ReadableStream<Uint8Array>; writable: WritableStream<Uint8Array> },
  options: FramingOptions = {},
): Transport {
  const [reader, writer] = [streams.readable.getReader(), streams.writable.getWriter()];
  return framed({
    read: async () => (await reader.read()).value ?? null,
    // A stream may take over the buffer of its chunk.
    write: (bytes) => writer.write(bytes.slice()),
    close: () => void Promise.allSettled([writer.close(), reader.cancel()]),
  }, options);
}

/** Two transports that are joined in memory. */
export function pipe(options: FramingOptions = {}): [Transport, Transport] {
  const [there, back] = [0, 1].map(() => new TransformStream<Uint8Array, Uint8Array>());
  return [
    streamTransport({ readable: back.readable, writable: there.writable }, options),
    streamTransport({ readable: there.readable, writable: back.writable }, options),
  ];
}
