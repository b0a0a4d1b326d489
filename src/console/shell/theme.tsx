import type { ReactNode } from "react";
import { Icon } from "../ui/icon.tsx";
import { stored, useStored } from "./stored.ts";

const theme = stored("localStorage", "theme");

export function applyTheme(): void {
  document.documentElement.dataset.theme = theme.get() ?? "system";
}

export function ThemeButton(): ReactNode {
  const current = useStored(theme);
  function next(): void {
    theme.set(current === undefined ? "dark" : current === "dark" ? "light" : undefined);
    applyTheme();
  }
  return (
    <button type="button" className="nav-link" onClick={next}>
      <Icon name="theme" />
      Theme: {current ?? "system"}
    </button>
  );
}
