import { type BtcErrorOptions, ProtocolError } from "../../common/errors.ts";

/**
 * The node ran a call, but its reply does not fit in one message of the socket. The `name` is that
 * of the base class, so tell it apart with `instanceof`.
 */
export class ReplyTooLargeError extends ProtocolError {
  /** Makes the error for the call that `label` names. */
  constructor(label: string, { cause }: Pick<BtcErrorOptions, "cause"> = {}) {
    super(
      `The reply to ${label} is over Core's limit of 64 MiB for a message on the IPC socket. ` +
        "Ask for less at a time, or use HTTP",
      { cause, sent: true },
    );
  }
}
