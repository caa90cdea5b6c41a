// One connection to a gateway, on which a grant has been restored. All calls share it, so a dead
// one would stall them all. A gateway that has been silent for long is therefore asked for a sign.

import type { Connection } from "../../capnp/connection.ts";
import { CapnpError } from "../../capnp/error.ts";
import { describeAddress } from "../../capnp/sockets.ts";
import type { Transport } from "../../capnp/transport.ts";
import { readCapFile } from "../../capnp/vat/cap_file.ts";
import { UnknownIdError } from "../../capnp/vat/errors.ts";
import { restore, type Restored } from "../../capnp/vat/restore.ts";
import { parseUri } from "../../capnp/vat/uri.ts";
import {
  ConfigError,
  ConnectionError,
  RevokedError,
  TimeoutError,
  UnsupportedError,
} from "../../common/errors.ts";
import type { GatewayTarget } from "../../config/target.ts";
import { Gateway, type GrantInfo } from "../../generated/ipc/gateway.ts";
import { toError } from "./failures.ts";
import { type WatchedTransport, watchSilence } from "./silence.ts";

/** The silence after which the gateway is asked for a sign, with a call open and with none. */
const BUSY_SILENCE_MS = 5000;
const IDLE_SILENCE_MS = 60_000;
/** A connection that then stays silent for this long is dead. */
const SIGN_TIMEOUT_MS = 20_000;
/** The question may wait behind a large request on a slow line. So much of that time is allowed. */
const LONGEST_UPLOAD_MS = 300_000;

/** A gateway's URI, and the part of it that is safe to show. */
export interface GatewayAddress {
  readonly uri: string;
  readonly shown: string;
}

/** Reads and checks the URI of a target. */
export function addressOfGateway({ uri: given, capFile }: GatewayTarget): GatewayAddress {
  const uri = given ?? readCapFile(capFile!);
  const { address } = parseUri(uri);
  // Asking this machine's resolver for such a name would tell others whom we mean to reach.
  if (!("path" in address) && /\.onion\.?$/i.test(address.host ?? "")) {
    throw new ConfigError("Cannot reach a gateway at an .onion address, since that needs a proxy");
  }
  return { uri, shown: describeAddress(address) };
}

/** The error for a call to the gateway that ended in an exception. */
export function explainException(error: unknown, address: string): unknown {
  if (!(error instanceof CapnpError)) return error;
  const { kind, message, sent } = error;
  if (kind === "unimplemented") {
    return new UnsupportedError(`The URI leads to ${address}, but not to a gateway`, { sent });
  }
  const outcome = sent ? "the outcome is unknown" : "the call was not sent";
  const what = kind === "disconnected" ? "ended" : "failed";
  return new ConnectionError(
    `The connection to the gateway at ${address} ${what}, and ${outcome}. ${message}`,
    { cause: error, sent },
  );
}

export interface GatewayLinkOptions {
  readonly signal?: AbortSignal;
  /** The milliseconds that connecting may take. */
  readonly timeout?: number;
  readonly wrap?: (transport: Transport) => Transport;
}

export class GatewayLink {
  isOpen = true;
  readonly #address: string;
  #restored!: Restored<Gateway>;
  #transport!: WatchedTransport;
  /** The question that the gateway has been asked as a sign of life, until it has answered. */
  #sign: { readonly askedAt: number; readonly answer: Promise<GrantInfo> } | undefined;
  /** When a request was last seen to be still on its way out. */
  #uploadingAt = -Infinity;

  private constructor(address: string) {
    this.#address = address;
  }

  /** Connects, checks the gateway's key, and shows the grant. Every failure has `sent: false`. */
  static async open(
    { uri, shown }: GatewayAddress,
    { signal, timeout, wrap }: GatewayLinkOptions,
  ): Promise<GatewayLink> {
    const link = new GatewayLink(shown);
    const watch = (transport: Transport): Transport => {
      link.#transport = watchSilence(wrap?.(transport) ?? transport, (ms) => link.#look(ms));
      return link.#transport;
    };
    try {
      link.#restored = await restore(uri, Gateway, { signal, timeout, wrap: watch });
    } catch (cause) {
      throw signal?.aborted ? cause : explainRefusal(cause, shown);
    }
    link.connection.closed.then(() => link.isOpen = false);
    return link;
  }

  get gateway(): Gateway {
    return this.#restored.client;
  }

  get connection(): Connection {
    return this.#restored.connection;
  }

  /** The milliseconds since the gateway was last heard. */
  get silence(): number {
    return this.#transport.silence;
  }

  /** Asks the gateway about the grant, which also shows that the connection is alive. */
  describe(): Promise<GrantInfo> {
    this.#sign ??= {
      askedAt: performance.now(),
      answer: this.#ask().finally(() => this.#sign = undefined),
    };
    return this.#sign.answer;
  }

  close(): Promise<void> {
    this.isOpen = false;
    return this.#restored.close();
  }

  async #ask(): Promise<GrantInfo> {
    const { grant, failure } = await this.gateway.describe();
    if (failure) throw toError(failure, []);
    if (grant) return grant;
    throw new UnsupportedError(`The URI leads to ${this.#address}, but not to a gateway`);
  }

  #look(silence: number): void {
    if (this.#restored === undefined) return;
    if (this.#sign) {
      const now = performance.now();
      if (this.#transport.isSending && silence < LONGEST_UPLOAD_MS) this.#uploadingAt = now;
      const unanswered = Math.min(silence, now - Math.max(this.#sign.askedAt, this.#uploadingAt));
      if (unanswered > SIGN_TIMEOUT_MS) this.close();
      return;
    }
    const hasOpenCall = this.connection.tables.questions > 0;
    if (silence > (hasOpenCall ? BUSY_SILENCE_MS : IDLE_SILENCE_MS)) {
      this.describe().catch(() => {});
    }
  }
}

function explainRefusal(cause: unknown, address: string): unknown {
  if (cause instanceof UnknownIdError) {
    const message = `The gateway at ${address} does not know this grant: it has been revoked, ` +
      "has expired, or was never made there";
    return new RevokedError(message, { cause });
  }
  // Both may pass, and a `ConnectionError` is what the client tries again.
  const mayPass = cause instanceof CapnpError || cause instanceof TimeoutError;
  return mayPass ? new ConnectionError(cause.message, { cause }) : cause;
}
