// Transports carry whole messages. Those here do so over a stream of bytes.

import { concat, sharedBytes } from "../common/bytes.ts";
import { ConnectionError } from "../common/errors.ts";
import { checkOptionNames, type OptionNames } from "../common/options.ts";
import { closeQuietly, type Socket, writeAll } from "../runtime/socket.ts";
import { FrameDecoder } from "./encoding/frames.ts";
import { pack, Unpacker } from "./encoding/packing.ts";
import { type Limits, resolveLimits } from "./limits.ts";

/**
 * Carries whole messages, in order. A connection has at most one `send` and one `receive` open at a
 * time.
 */
export interface Transport {
  /**
   * Writes unpacked messages, and settles when the peer or the system has taken them. Small
   * messages share a buffer, so copy them before you transfer them to a worker or a stream.
   */
  send(messages: Uint8Array[]): Promise<void>;
  /** Gives the next messages, of which there may be none, or `null` at the end. */
  receive(): Promise<Uint8Array[] | null>;
  /** Closes at once. */
  close(): void;
  /** Sets whether an open `receive` keeps the process alive. */
  keepAlive?(alive: boolean): void;
}

/** How messages are put on a stream of bytes. */
export interface FramingOptions {
  /**
   * Whether messages are packed. Both sides must agree.
   *
   * @default {false}
   */
  packed?: boolean;
  /** Limits to use in place of the default ones. */
  limits?: Partial<Limits>;
}

export const FRAMING_OPTION_NAMES: OptionNames<FramingOptions> = { packed: true, limits: true };

const READ_BUFFER_BYTES = 256 * 1024;
/** Messages below this size are joined into one write. Larger ones are not worth copying. */
const JOIN_BELOW_BYTES = 64 * 1024;

/** A stream of bytes. Neither side keeps a chunk that it is given. */
interface ByteChannel extends Pick<Transport, "close" | "keepAlive"> {
  /** Gives the next chunk, which is valid until the next read, or `null` at the end. */
  read(): Promise<Uint8Array | null>;
  write(bytes: Uint8Array): Promise<void>;
}

function framedTransport(channel: ByteChannel, options: FramingOptions): Transport {
  const { packed } = options;
  const decoder = new FrameDecoder(resolveLimits(options.limits));
  const unpacker = packed ? new Unpacker() : undefined;
  /**
   * The rest of the last packed chunk. It can unpack to far more, so it is taken piece by piece.
   */
  let unpackedPieces: Iterator<Uint8Array, undefined> | undefined;

  async function send(messages: Uint8Array[]): Promise<void> {
    const frames = packed ? messages.map(pack) : messages;
    const areAllSmall = frames.every((frame) => frame.length < JOIN_BELOW_BYTES);
    const chunks = areAllSmall ? [concat(frames, sharedBytes)] : frames;
    for (const chunk of chunks) await channel.write(chunk);
  }

  async function receive(): Promise<Uint8Array[] | null> {
    const piece = unpackedPieces?.next().value;
    if (piece) return decoder.push(piece);

    const chunk = await channel.read();
    if (chunk === null) {
      const isBetweenWords = unpacker?.isBetweenWords ?? true;
      if (decoder.isBetweenFrames && isBetweenWords) return null;
      throw new ConnectionError("the stream ended inside a message");
    }
    if (unpacker === undefined) return decoder.push(chunk);
    unpackedPieces = unpacker.push(chunk);
    // The unpacker yields at least one piece for each chunk.
    return decoder.push(unpackedPieces.next().value!);
  }

  return { send, receive, close: channel.close, keepAlive: channel.keepAlive };
}

/** Makes a transport over a socket, which it owns from now on. */
export function socketTransport(socket: Socket, options: FramingOptions = {}): Transport {
  const buffer = new Uint8Array(READ_BUFFER_BYTES);
  const channel: ByteChannel = {
    async read(): Promise<Uint8Array | null> {
      const count = await socket.read(buffer);
      return count === null ? null : buffer.subarray(0, count);
    },
    write: (bytes) => writeAll(socket, bytes),
    close: () => closeQuietly(socket),
    keepAlive: (alive) => alive ? socket.ref() : socket.unref(),
  };
  return framedTransport(channel, options);
}

/**
 * Makes a transport over any pair of streams, such as a child's standard input and output.
 *
 * @example
 * ```ts
 * import { clientOf, Connection, Persistent, streamTransport } from "@btc-toolkit/btc/capnp";
 *
 * const [up, down] = [new TransformStream(), new TransformStream()];
 * const near = streamTransport({ readable: down.readable, writable: up.writable });
 * const far = streamTransport({ readable: up.readable, writable: down.writable });
 * using bootstrap = clientOf(Persistent, { save: () => ({ sturdyRef: "saved" }) });
 * await using server = new Connection(far, { bootstrap });
 * await using connection = new Connection(near);
 * using client = connection.bootstrap(Persistent);
 * console.log(await client.save()); // { sturdyRef: "saved" }
 * ```
 */
export function streamTransport(
  streams: { readable: ReadableStream<Uint8Array>; writable: WritableStream<Uint8Array> },
  options: FramingOptions = {},
): Transport {
  // The options are checked first, so that wrong ones do not leave the streams locked.
  checkOptionNames(options, FRAMING_OPTION_NAMES);
  const limits = resolveLimits(options.limits);
  const reader = streams.readable.getReader();
  const writer = streams.writable.getWriter();
  const channel: ByteChannel = {
    async read(): Promise<Uint8Array | null> {
      const { value } = await reader.read();
      return value ?? null;
    },
    // A stream may take over the buffer of its chunk, so it gets a copy.
    write: (bytes) => writer.write(bytes.slice()),
    close(): void {
      // Either stream may have failed already, which does not matter any more.
      Promise.allSettled([writer.close(), reader.cancel()]);
    },
  };
  return framedTransport(channel, { packed: options.packed, limits });
}

/**
 * Makes two transports that are joined in memory.
 *
 * @example Test a server without a socket
 * ```ts
 * import { clientOf, Connection, Persistent, pipe } from "@btc-toolkit/btc/capnp";
 *
 * const [near, far] = pipe();
 * using bootstrap = clientOf(Persistent, { save: () => ({ sturdyRef: "saved" }) });
 * await using server = new Connection(far, { bootstrap });
 * await using connection = new Connection(near);
 * using client = connection.bootstrap(Persistent);
 * console.log(await client.save()); // { sturdyRef: "saved" }
 * ```
 */
export function pipe(options: FramingOptions = {}): [Transport, Transport] {
  const toSecond = new TransformStream<Uint8Array, Uint8Array>();
  const toFirst = new TransformStream<Uint8Array, Uint8Array>();
  return [
    streamTransport({ readable: toFirst.readable, writable: toSecond.writable }, options),
    streamTransport({ readable: toSecond.readable, writable: toFirst.writable }, options),
  ];
}
