import type { BlockRef } from "../../bitcoin/references.ts";
import type { BtcError } from "../../common/errors.ts";
import { RpcErrorCode } from "../../rpc/codes.ts";
import { absentBlock, prunedBlock } from "../failures.ts";
import type { SourceCall } from "./calls.ts";

/** Core has one code for every block without data. Only its text says that it pruned one. */
const PRUNED = /pruned/i;

/** Calls `getblock`. For a block that the node lacks, the answer is the error that says why. */
export function getBlock<T>(
  ref: BlockRef,
  verbosity: number,
  read: (result: unknown) => T,
): SourceCall<T | BtcError> {
  return {
    method: "getblock",
    params: [ref.hash, verbosity],
    read,
    readError({ code, message }): BtcError | undefined {
      if (code === RpcErrorCode.MiscError && PRUNED.test(message)) return prunedBlock(ref);
      const isAbsent = code === RpcErrorCode.MiscError || code === RpcErrorCode.InvalidAddressOrKey;
      return isAbsent ? absentBlock(ref, message) : undefined;
    },
    isLarge: true,
  };
}

export function isMissingBlock(answer: unknown): answer is Error {
  return answer instanceof Error;
}
