// One connection to a node's ZMQ publisher. It never keeps the process alive.

import { abortable, onAbort } from "../../common/async.ts";
import { ConnectionError, ProtocolError } from "../../common/errors.ts";
import { connectTcp, connectUnix } from "../../runtime/mod.ts";
import { closeQuietly, type Socket, writeAll } from "../../runtime/socket.ts";
import type { ZmqAddress } from "./address.ts";
import { encodeGreeting, encodeReady, encodeSubscription, FrameDecoder } from "./frames.ts";
import { decodeSequence, SEQUENCE_TOPIC, type SequenceMessage } from "./sequence.ts";

const READ_BYTES = 64 * 1024;

/** What a subscription tells. */
export interface SequenceListener {
  /** The subscription has been sent. Nothing confirms it, so the next messages may be missed. */
  onSubscribed(): void;
  onMessage(message: SequenceMessage): void;
}

async function dial(address: ZmqAddress, signal: AbortSignal): Promise<Socket> {
  if ("path" in address) return await connectUnix(address.path);
  if (address.proxy === undefined) return await connectTcp(address.host, address.port, signal);
  const { connectThroughSocks } = await import("../../rpc/http/socks.ts");
  return await connectThroughSocks(address.proxy, address, signal);
}

/** Subscribes on an open socket, and passes on messages until something fails. */
export async function readSequence(
  socket: Pick<Socket, "read" | "write">,
  listener: SequenceListener,
): Promise<never> {
  const decoder = new FrameDecoder();
  const buffer = new Uint8Array(READ_BYTES);
  let isSubscribed = false;
  await writeAll(socket, encodeGreeting());
  while (true) {
    const count = await socket.read(buffer);
    if (count === null) throw new ConnectionError("The ZMQ publisher closed the connection");
    for (const received of decoder.push(buffer.subarray(0, count))) {
      if (received.type === "greeting") {
        await writeAll(socket, encodeReady());
      } else if (!isSubscribed) {
        const isReady = received.type === "command" && received.name === "READY";
        if (!isReady) throw new ProtocolError("The ZMQ publisher refused the handshake");
        await writeAll(socket, encodeSubscription(SEQUENCE_TOPIC));
        isSubscribed = true;
        listener.onSubscribed();
      } else if (received.type === "message") {
        const message = decodeSequence(received.frames);
        if (message !== undefined) listener.onMessage(message);
      }
    }
  }
}

/** Connects and passes on messages. It rejects when the connection ends, or `signal` aborts. */
export async function subscribe(
  address: ZmqAddress,
  listener: SequenceListener,
  signal: AbortSignal,
): Promise<never> {
  signal.throwIfAborted();
  const dialing = dial(address, signal);
  const socket = await abortable(dialing, signal).catch((error) => {
    // An older runtime cannot cancel a connect, so it may still succeed.
    dialing.then(closeQuietly, () => {});
    throw error;
  });
  const stopListening = onAbort(signal, () => closeQuietly(socket));
  try {
    signal.throwIfAborted();
    socket.unref();
    return await readSequence(socket, listener);
  } finally {
    stopListening();
    closeQuietly(socket);
  }
}
