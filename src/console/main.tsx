/// <reference types="vite/client" />
import { createRoot } from "react-dom/client";
import { Console } from "./shell/console.tsx";
import { takeKeyFromLink } from "./shell/key.ts";
import { applyTheme } from "./shell/theme.tsx";

takeKeyFromLink();
addEventListener("hashchange", takeKeyFromLink);
applyTheme();
createRoot(document.getElementById("root") as HTMLElement).render(<Console />);
