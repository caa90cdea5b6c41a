// `btc call` is run thousands of times from scripts, so it loads nothing that it does not use.

import { executableNames } from "../runtime/mod.ts";
import { runCall } from "./call/run.ts";
import { reportFailure } from "./failure.ts";

const CODEGEN_NAME = /(^|[\\/])btc-codegen[^\\/]*$/;

/** Whether the executable was started as `btc-codegen`, through a copy or any kind of link. */
function isNamedCodegen(): boolean {
  return executableNames().some((name) => CODEGEN_NAME.test(name));
}

/** Runs `btc`, and gives its exit code. */
export async function main(args: string[]): Promise<number> {
  if (args[0] === "call") return await runCall(args.slice(1));
  if (isNamedCodegen()) return await mainCodegen(args);
  return await (await import("./program.ts")).runProgram(args).catch(reportFailure);
}

/** Runs `btc-codegen`, and gives its exit code. */
export async function mainCodegen(args: string[]): Promise<number> {
  return await (await import("./program.ts")).runCodegen(args).catch(reportFailure);
}
