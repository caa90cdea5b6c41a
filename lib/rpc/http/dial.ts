// Opens a connection to a node's HTTP server: directly or through the proxy, and never both.

import { abortable, onAbort } from "../../common/async.ts";
import { DeadlineTimer } from "../../common/deadline_timer.ts";
import { BtcError, ConnectionError, errnoOf, messageOf } from "../../common/errors.ts";
import type { HttpTarget } from "../../config/target.ts";
import { addressOf } from "../../config/url.ts";
import { connectTcp, startTls } from "../../runtime/mod.ts";
import { closeQuietly, type Socket } from "../../runtime/socket.ts";

const CONNECT_TIMEOUT_MS = 30_000;
/** Tor may take this long to reach an onion service. */
const PROXY_CONNECT_TIMEOUT_MS = 120_000;

async function open({ endpoint, proxy, ca }: HttpTarget, signal: AbortSignal): Promise<Socket> {
  const socket = proxy
    ? await (await import("./socks.ts")).connectThroughSocks(proxy, endpoint, signal)
    : await connectTcp(endpoint.host, endpoint.port, signal);
  return endpoint.secure ? await startTls(socket, endpoint.host, ca, signal) : socket;
}

function reasonOf(cause: unknown): string {
  return errnoOf(cause) === "ECONNREFUSED"
    ? "connection refused. Is the node running, with server=1, on this network and port?"
    : messageOf(cause);
}

/** Connects, and gives up after `patience` milliseconds or when `signal` aborts. */
export async function connectToServer(
  target: HttpTarget,
  patience: number,
  signal: AbortSignal,
): Promise<Socket> {
  const timeout = Math.min(patience, target.proxy ? PROXY_CONNECT_TIMEOUT_MS : CONNECT_TIMEOUT_MS);
  const deadline = performance.now() + timeout;
  const attempt = new AbortController();
  let isOver = false;
  new DeadlineTimer((now) => {
    if (isOver) return Infinity;
    if (now < deadline) return deadline;
    attempt.abort(new Error(`no answer in ${Math.round(timeout)} ms`));
    return Infinity;
  }).set(deadline);
  const stopListening = onAbort(signal, () => attempt.abort(signal.reason));

  const opening = open(target, attempt.signal);
  try {
    return await abortable(opening, attempt.signal);
  } catch (cause) {
    // An older runtime cannot cancel a connect, so it may still succeed.
    opening.then(closeQuietly, () => {});
    if (cause instanceof BtcError || signal.aborted) throw cause;
    const through = target.proxy ? ` through the proxy ${addressOf(target.proxy)}` : "";
    const message = `Cannot connect to ${addressOf(target.endpoint)}${through}: ${reasonOf(cause)}`;
    throw new ConnectionError(message, { cause });
  } finally {
    isOver = true;
    stopListening();
  }
}
