#!/usr/bin/env node
// The `btc` and the `btc-codegen` of the npm package.

import { exitAfter } from "./lib/cli/failure.js";
import { main } from "./lib/cli/main.js";
import { commandLine } from "./lib/runtime/mod.js";

await exitAfter(main(commandLine()));
