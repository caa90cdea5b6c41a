/**
 * The `btc-codegen` command, which is `btc codegen`. Install it with
 * `deno install -g -A --name btc-codegen jsr:@btc-toolkit/btc/codegen`.
 *
 * @module
 */

import { mainCodegen } from "./lib/cli/main.ts";
import { commandLine, exit } from "./lib/runtime/mod.ts";

if (import.meta.main) exit(await mainCodegen(commandLine()));
