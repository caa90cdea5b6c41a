// The client's side of Level 2: from a URI to a live capability.

import { abortable, checkTimeout, onAbort } from "../../common/async.ts";
import { ConnectionError, messageOf, TimeoutError } from "../../common/errors.ts";
import { checkOptionNames, type OptionNames } from "../../common/options.ts";
import { connectTcp, connectUnix } from "../../runtime/mod.ts";
import { closeQuietly, type Socket } from "../../runtime/socket.ts";
import type { Connection } from "../connection.ts";
import { CapnpError } from "../error.ts";
import { type Limits, resolveLimits } from "../limits.ts";
import { whenResolved } from "../rpc/client.ts";
import type { Client, InterfaceType } from "../schema.ts";
import {
  type Address,
  DEFAULT_HOST,
  describeAddress,
  explainFailure,
  startConnection,
} from "../sockets.ts";
import type { Transport } from "../transport.ts";
import { encodeBase64Url } from "./base64url.ts";
import { checkCertificate } from "./certificate.ts";
import { UNKNOWN_ID_REASON, UnknownIdError, WrongKeyError } from "./errors.ts";
import { identityOf, VatKey } from "./key.ts";
import { loadTls } from "./load_tls.ts";
import { type CapnpUri, INSECURE, parseUri } from "./uri.ts";

/** Options of {@linkcode restore}. */
export interface RestoreOptions {
  /** Gives up the attempt, which then rejects with the signal's reason. */
  signal?: AbortSignal;
  /**
   * The milliseconds that connecting, the handshake and the vat's answer may take together. 0 is no
   * limit.
   *
   * @default {30000}
   */
  timeout?: number;
  /** Limits to use in place of the default ones. */
  limits?: Partial<Limits>;
  /** Wraps the transport, as in `(transport) => traced(transport, console.error)`. */
  wrap?: (transport: Transport) => Transport;
}

/** A capability that has been restored, with the connection that carries it. */
export interface Restored<C> extends AsyncDisposable {
  /** The capability. It breaks when the connection ends. */
  readonly client: C;
  /** The connection to the vat. */
  readonly connection: Connection;
  /** Disposes of the client, and closes the connection. */
  close(): Promise<void>;
}

const RESTORE_OPTION_NAMES: OptionNames<RestoreOptions> = {
  signal: true,
  timeout: true,
  limits: true,
  wrap: true,
};

const DEFAULT_TIMEOUT_MS = 30_000;
/** How Deno reports a handshake that is not signed by the key in the certificate. */
const FAILED_PROOF_CODE = "DEPTH_ZERO_SELF_SIGNED_CERT";

/** Restores a URI. The function of this name in lazy.ts has the documentation. */
export async function restore<C extends Client>(
  uri: string,
  type: InterfaceType<C, unknown>,
  options: RestoreOptions = {},
): Promise<Restored<C>> {
  checkOptionNames(options, RESTORE_OPTION_NAMES);
  const target = parseUri(uri);
  const limits = resolveLimits(options.limits);
  using deadline = startDeadline(target.address, options);
  const { signal } = deadline;

  const socket = await openSocket(target, signal);
  const connection = startConnection(socket, { limits, wrap: options.wrap });
  const client = connection.bootstrap(type, target.id);
  function close(): Promise<void> {
    client[Symbol.dispose]();
    return connection.close();
  }
  try {
    await abortable(whenResolved(client), signal);
  } catch (error) {
    await close();
    throw error instanceof CapnpError ? explainRefusal(error, target) : error;
  }
  return { client, connection, close, [Symbol.asyncDispose]: close };
}

/** Gives a signal that aborts with the caller's, or when the time is up. */
function startDeadline(
  address: Address,
  options: RestoreOptions,
): Disposable & { signal: AbortSignal } {
  const timeout = checkTimeout(options.timeout ?? DEFAULT_TIMEOUT_MS);
  options.signal?.throwIfAborted();
  const controller = new AbortController();
  const stopListening = onAbort(options.signal, () => controller.abort(options.signal?.reason));
  function expire(): void {
    const message = `The vat at ${describeAddress(address)} did not answer within ${timeout} ms`;
    controller.abort(new TimeoutError(message));
  }
  const timer = timeout > 0 ? setTimeout(expire, timeout) : undefined;
  return {
    signal: controller.signal,
    [Symbol.dispose](): void {
      clearTimeout(timer);
      stopListening();
    },
  };
}

async function openSocket({ address, key }: CapnpUri, signal: AbortSignal): Promise<Socket> {
  const opening = key === INSECURE ? openPlain(address, signal) : openPinned(address, key, signal);
  try {
    return await explainFailure(opening, "connect to", address);
  } catch (error) {
    signal.throwIfAborted();
    throw error;
  }
}

function openPlain(address: Address, signal: AbortSignal): Promise<Socket> {
  if ("path" in address) return connectUnix(address.path);
  return connectTcp(address.host ?? DEFAULT_HOST, address.port, signal);
}

/** Gives a socket only once its peer has proved that it holds the key with this digest. */
async function openPinned(address: Address, digest: string, signal: AbortSignal): Promise<Socket> {
  const { connectUncheckedTls } = await loadTls();
  // capnp-rpc wants a key of each client, and keeps one connection for each key. So each is new.
  const identity = identityOf(await VatKey.generate());
  const endpoint = "path" in address ? address : { host: DEFAULT_HOST, ...address };
  function refuse(reason: string, cause: unknown): never {
    const message =
      `The server at ${describeAddress(address)} is not the vat that the URI names. ` +
      `Its certificate is refused, because ${reason}`;
    throw new WrongKeyError(message, { cause });
  }
  const connecting = connectUncheckedTls(endpoint, identity, signal);
  const { socket, certificate } = await connecting.catch((cause) => {
    if (cause?.code !== FAILED_PROOF_CODE) throw cause;
    return refuse("the server did not prove that it holds its key", cause);
  });
  try {
    await checkCertificate(certificate, digest);
    return socket;
  } catch (cause) {
    closeQuietly(socket);
    refuse(messageOf(cause), cause);
  }
}

/** The vat's own words are passed on, but never the ID, in case the vat has repeated it. */
function explainRefusal({ kind, message, cause }: CapnpError, target: CapnpUri): Error {
  const place = describeAddress(target.address);
  if (kind === "failed" && message === UNKNOWN_ID_REASON) {
    return new UnknownIdError(`The vat at ${place} does not know the ID in this URI`);
  }
  const reason = target.id.length > 0
    ? message.replaceAll(encodeBase64Url(target.id), "…")
    : message;
  const explanation = `Cannot restore a capability from ${place}: ${reason}`;
  return kind === "disconnected"
    ? new ConnectionError(explanation, { cause })
    : new CapnpError(kind, explanation);
}
