// Builds dist/. With --types it adds the type declarations, which only the package needs.
import { rmSync, writeFileSync } from "node:fs";
import { bundleForBrowsers } from "./build/browser.js";
import { bundle } from "./build/bundle.js";
import { bundleConsole } from "./build/console.js";
import { writeKernel } from "./build/kernel.js";
import { bundledNotices, noticesFile } from "./build/notices.js";
import { writeTypes } from "./build/types.js";

rmSync("dist", { recursive: true, force: true });
await writeKernel();
const metafiles = [await bundleConsole(), ...(await bundle()), await bundleForBrowsers()];
writeFileSync("dist/THIRD-PARTY-NOTICES.txt", noticesFile(bundledNotices(metafiles)));
if (process.argv.includes("--types")) writeTypes();
