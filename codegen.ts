/**
 * The `btc-codegen` command, which is `btc codegen`. Install it with
 * `deno install -g -A --name btc-codegen jsr:@btc-toolkit/btc/codegen`.
 *
 * @module
 */

import { exitAfter } from "./lib/cli/failure.ts";
import { mainCodegen } from "./lib/cli/main.ts";
import { commandLine } from "./lib/runtime/mod.ts";

if (import.meta.main) await exitAfter(mainCodegen(commandLine()));
