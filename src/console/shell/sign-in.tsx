import { type ReactNode, useState } from "react";
import logo from "../logo.svg";
import { Button } from "../ui/button.tsx";
import { Field, Input } from "../ui/fields.tsx";
import { Notice } from "../ui/states.tsx";
import { signIn } from "./key.ts";

export function Brand(): ReactNode {
  return (
    <a className="brand" href="#/">
      <img src={logo} width={26} height={26} alt="" />
      Tidemark
    </a>
  );
}

export function SignIn({ refusal }: { refusal?: string }): ReactNode {
  const [key, setKey] = useState("");
  return (
    <main className="sign-in">
      <form
        className="card stack"
        onSubmit={(event) => {
          event.preventDefault();
          signIn(key.trim());
        }}
      >
        <Brand />
        <div>
          <h1>Sign in to the console</h1>
          <p className="muted">Open the link that the server printed when it started, or paste a key.</p>
        </div>
        <Field label="Admin key or app secret" hint="It is kept in this tab only, until you close it.">
          <Input type="password" required autoFocus value={key} onChange={setKey} />
        </Field>
        {refusal && <Notice tone="bad">{refusal}</Notice>}
        <Button type="submit" tone="primary">
          Sign in
        </Button>
      </form>
    </main>
  );
}
