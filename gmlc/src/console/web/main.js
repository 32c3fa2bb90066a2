// Starts the console.

import { startCalls } from "./call-list.js";
import { startDefects } from "./defects.js";
import { byId } from "./dom.js";
import { startHealth } from "./health.js";
import { startProbe } from "./probe.js";
import { signIn } from "./sign-in.js";
import { startTabs } from "./tabs.js";

const status = await signIn();
const seesCalls = status.role !== "monitor";
byId("calls-tab", HTMLElement).hidden = !seesCalls;

startTabs();
startHealth(status);
startProbe();
startDefects();
if (seesCalls) startCalls();
