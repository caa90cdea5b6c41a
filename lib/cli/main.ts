// `btc call` is run thousands of times from scripts, so it loads nothing that it does not use.

import { executableNames } from "../runtime/mod.ts";
import { argsOfCall } from "./call/line.ts";
import { runCall } from "./call/run.ts";
import { reportFailure } from "./failure.ts";

const CODEGEN_NAME = /(^|[\\/])btc-codegen[^\\/]*$/;

/** Whether the executable was started as `btc-codegen`, through a copy or any kind of link. */
function isNamedCodegen(): boolean {
  return executableNames().some((name) => CODEGEN_NAME.test(name));
}

/** Runs a command line through commander, which is loaded only now. */
async function runProgram(args: readonly string[]): Promise<number> {
  const program = await import("./program.ts");
  return await program.runProgram(args);
}

/** Runs `btc`, and gives its exit code. */
export async function main(args: string[]): Promise<number> {
  try {
    const callArgs = argsOfCall(args);
    if (callArgs !== undefined) return await runCall(callArgs, runProgram);
    return isNamedCodegen() ? await mainCodegen(args) : await runProgram(args);
  } catch (error) {
    return reportFailure(error);
  }
}

/** Runs `btc-codegen`, and gives its exit code. */
export async function mainCodegen(args: string[]): Promise<number> {
  const program = await import("./program.ts");
  return await program.runCodegen(args).catch(reportFailure);
}
