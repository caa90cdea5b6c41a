import type { CallOptions } from "../../common/async.ts";
import { checkOptionNames, type OptionNames } from "../../common/options.ts";

/** The options that every call over the socket takes. */
export const CALL_OPTION_NAMES: OptionNames<CallOptions> = { signal: true, timeout: true };

/** Refuses a near miss of `signal` or `timeout`. */
export function checkCallOptions(options: CallOptions | undefined): void {
  checkOptionNames(options, CALL_OPTION_NAMES);
}
