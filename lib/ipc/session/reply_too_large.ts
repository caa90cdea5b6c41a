import type { CapnpError } from "../../capnp/error.ts";
import { type BtcErrorOptions, ProtocolError } from "../../common/errors.ts";

/** How Core's C++ engine, and then our own as a server, refuse to send a reply. */
const PEER_REFUSAL = /larger than our single-message size limit|^Cannot send \d+ bytes/;
/** How our engine refuses to read a message. */
const OWN_REFUSAL = /it is over \d+ bytes/;

/**
 * The node ran a call, but its reply does not fit in one message of the socket. The `name` is that
 * of the base class, so tell it apart with `instanceof`.
 */
export class ReplyTooLargeError extends ProtocolError {
  /** Makes the error for the call that `label` names. */
  constructor(label: string, { cause }: Pick<BtcErrorOptions, "cause"> = {}) {
    super(
      `A reply during ${label} is over Core's limit of 64 MiB for a message on the IPC socket. ` +
        "Ask for less at a time, or use HTTP",
      { cause, sent: true },
    );
  }
}

/** Whether the peer ran the call, and then found its reply too large to send. */
export function isRefusedBySender(error: CapnpError): boolean {
  return error.kind === "failed" && error.sent && PEER_REFUSAL.test(error.message);
}

/** Whether we ended the connection while the call was open, because a message was too large. */
export function isRefusedByReader(error: CapnpError): boolean {
  return error.sent && error.cause instanceof ProtocolError && OWN_REFUSAL.test(error.message);
}
