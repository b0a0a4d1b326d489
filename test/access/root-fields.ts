// What each root field of the schema asks of its caller. A new field needs a row here.

/** Only in the container's contents, so an answer that holds it has shown them. */
export const CANARY = "canary-7f3a";

export interface Row {
  /** A role in the container, or a kind of credential. MEMBER is any but a bare app key or a narrowed token. */
  needs: "VIEWER" | "EDITOR" | "OWNER" | "ANYONE" | "MEMBER" | "USER" | "SECRET" | "ADMIN" | "APP_KEY";
  /** `$c` is the container, `$app` a spare app, `$cursor` the caller's own, and `$n` a new name. */
  call: string;
  kind?: "RECORDS" | "KEY_VALUE" | "FILES";
  /** Its answer shows the container's contents. */
  reveals?: boolean;
  /** It uses the container or the app up, so each caller gets its own. */
  consumes?: boolean;
  /** The container follows a template whose app has code. */
  templated?: boolean;
  /** It changes only the caller's own grant, which one who sees no contents may do too. */
  changesOwnGrant?: boolean;
  /** It acts on a tombstone. */
  deleted?: boolean;
  /** A subscription that starts with no event. */
  silent?: boolean;
  /** Outcomes that differ from what `needs` implies. */
  except?: Record<string, string>;
  /** What a caller who may ask gets, since the call names nothing that exists. */
  instead?: string;
  /** What a caller with no role gets, if not NOT_FOUND. */
  hidden?: "null";
}

/** Those who hold a secret get as far as looking for the webhook, in their own app. */
const NO_SUCH_WEBHOOK = Object.fromEntries(
  ["secret", "standIn", "otherApp", "partnerApp", "admin"].map((caller) => [caller, "NOT_FOUND"]),
);
const NOTES = 'container: $c, collection: "notes"';
const SEED = `${NOTES}, id: "seed"`;
const KEY = 'container: $c, key: "seed"';
const SDL = '"type Todo @model { id: ID! }"';
const RESULT = "record { data } conflicts { kept lost }";
const TOUCH = '[{ op: UPDATE, collection: "notes", id: "seed", increment: { n: 1 } }]';
const PAGE = "{ items { data } evicted { id } }";
const FROM_START = "positions: [{ container: $c, revision: 0 }]";

/** Someone with the app's key gets as far as being asked for a session, a password or a code. */
const NO_SESSION = { needs: "APP_KEY", except: { visitor: "UNAUTHENTICATED" } } as const;
const NO_PROOF = { needs: "APP_KEY", except: { visitor: "FORBIDDEN" } } as const;
const NO_PROVIDER = { needs: "APP_KEY", except: { visitor: "NOT_FOUND" } } as const;
const EMAIL = 'email: "ada@example.com"';
const PROVIDER = 'provider: "none", page: "http://localhost/"';
const PROVIDER_URLS = ["authorizationUrl", "tokenUrl", "userInfoUrl"].map((name) => `${name}: "https://id.invalid/"`);

export const ROWS: Record<string, Row> = {
  "query viewer": { needs: "ANYONE", call: "{ appId }" },
  "mutation signUp": { needs: "APP_KEY", call: `(${EMAIL}, password: "long enough") { token }` },
  "mutation signIn": { ...NO_PROOF, call: `(${EMAIL}, password: $n) { token }` },
  "mutation sendSignInCode": { needs: "APP_KEY", call: `(${EMAIL})` },
  "mutation signInWithCode": { ...NO_PROOF, call: `(${EMAIL}, code: "0") { token }` },
  "mutation sendPasswordReset": { needs: "APP_KEY", call: `(${EMAIL})` },
  "mutation resetPassword": { ...NO_PROOF, call: `(${EMAIL}, code: "0", password: $n) { token }` },
  "mutation startProviderSignIn": { ...NO_PROVIDER, call: `(${PROVIDER}) { url }` },
  "mutation signInWithProvider": { ...NO_PROVIDER, call: `(${PROVIDER}, flow: "x", query: "state=x") { token }` },
  "query mySessions": { ...NO_SESSION, call: "(session: $n) { id }" },
  "mutation renewSession": { ...NO_SESSION, call: "(session: $n) { token }" },
  "mutation sendEmailVerification": { ...NO_SESSION, call: "(session: $n)" },
  "mutation verifyEmail": { ...NO_SESSION, call: '(session: $n, code: "0") { email }' },
  "mutation signOut": { ...NO_SESSION, call: "(session: $n)" },
  "mutation deleteMyAccount": { ...NO_SESSION, call: "(session: $n)" },
  "query accounts": { needs: "SECRET", call: "{ items { email } }" },
  "query accountSessions": { needs: "SECRET", call: "(subject: $n) { id }" },
  "mutation endAccountSessions": { needs: "SECRET", call: "(subject: $n)" },
  "mutation deleteAccount": { needs: "SECRET", call: "(subject: $n)" },
  "mutation setAccountProvider": { needs: "SECRET", call: `(input: { id: "any", clientId: $n, ${PROVIDER_URLS} })` },
  "mutation removeAccountProvider": { needs: "SECRET", call: '(id: "any")' },
  "query unsentMail": { needs: "ADMIN", call: "{ text }" },
  "query container": { needs: "VIEWER", hidden: "null", call: "(container: $c) { id collections { name count } }" },
  "query containers": { needs: "ANYONE", call: "{ items { id } }" },
  "query record": { needs: "VIEWER", reveals: true, call: `(${SEED}) { data }` },
  "query records": { needs: "VIEWER", reveals: true, call: `(${NOTES}) { items { data } cursor count }` },
  "query aggregate": {
    needs: "VIEWER",
    reveals: true,
    call: `(${NOTES}, groupBy: ["text"], field: "text") { group max }`,
  },
  "query file": {
    needs: "VIEWER",
    kind: "FILES",
    reveals: true,
    call: '(container: $c, path: "seed") { children { items { name } } }',
  },
  "query history": { needs: "VIEWER", reveals: true, call: `(${SEED}) { items { data } count }` },
  "query auditLog": { needs: "OWNER", reveals: true, call: "(container: $c) { items { record { data } } }" },
  "query entry": { needs: "VIEWER", kind: "KEY_VALUE", reveals: true, call: `(${KEY}) { value }` },
  "query entries": { needs: "VIEWER", kind: "KEY_VALUE", reveals: true, call: "(container: $c) { items { value } }" },
  "query checkModels": { needs: "MEMBER", call: `(sdl: ${SDL})` },
  "query devices": { needs: "OWNER", call: "(container: $c) { hasMore }" },
  "query tombstones": { needs: "OWNER", call: `(${NOTES}) { hasMore }` },
  "query incidents": { needs: "OWNER", call: "(container: $c) { __typename }" },
  "query activity": { needs: "OWNER", call: "(container: $c) { __typename }" },
  "query serverActivity": { needs: "ADMIN", call: "{ __typename }" },
  "query baseSync": { needs: "VIEWER", reveals: true, call: `(container: $c) ${PAGE}` },
  "query deltaSync": { needs: "VIEWER", reveals: true, call: `(container: $c, cursor: $cursor) ${PAGE}` },
  "query awaitChanges": { needs: "VIEWER", call: `(${FROM_START}) { kind }` },
  "query badge": { needs: "VIEWER", call: "(container: $c, deviceId: $n)" },
  "query app": { needs: "SECRET", call: "{ key }" },
  "query apps": { needs: "ADMIN", call: "{ key }" },
  "query userSync": { needs: "SECRET", call: "(subject: $n) { enabled }" },
  "query usersWithSyncOff": { needs: "SECRET", call: "{ items }" },
  "query tokens": { needs: "SECRET", call: "{ items { id } }" },

  "mutation createContainer": { needs: "MEMBER", call: "(input: {}) { id }" },
  "mutation openContainer": { needs: "MEMBER", call: '(input: { alias: "~mine" }) { id }' },
  "mutation updateContainer": { needs: "OWNER", call: "(container: $c, input: { title: $n }) { id }" },
  "mutation deleteContainer": { needs: "OWNER", consumes: true, call: "(container: $c)" },
  "mutation updateSyncSettings": { needs: "OWNER", call: "(container: $c, input: { badging: false }) { id }" },
  "mutation configureCollection": {
    needs: "OWNER",
    call: "(container: $c, collection: $n, input: { conflictStrategy: REJECT }) { name }",
  },
  "mutation setRole": {
    needs: "OWNER",
    call: "(container: $c, principal: { kind: GROUP, id: $n }, role: OWNER) { id }",
  },
  "query members": { needs: "VIEWER", call: "(container: $c) { subject email }" },
  "query invitations": { needs: "OWNER", call: "(container: $c) { id }" },
  "query invitationOffer": { needs: "ANYONE", call: "(code: $n) { title }", instead: "null" },
  "query receivedInvitations": { needs: "USER", call: "{ title }" },
  "mutation createInvitation": { needs: "OWNER", call: "(container: $c, input: { role: OWNER }) { code }" },
  "mutation revokeInvitation": { needs: "OWNER", call: "(container: $c, id: $n)" },
  "mutation acceptInvitation": { needs: "USER", call: "(code: $n) { id }", instead: "NOT_FOUND" },
  "mutation shareWithEmail": { needs: "OWNER", call: '(container: $c, email: "a@example.com", role: NONE)' },
  "mutation leaveContainer": {
    needs: "VIEWER",
    consumes: true,
    changesOwnGrant: true,
    call: "(container: $c)",
    // Only a user has a grant of their own to give up.
    except: {
      ownerNarrowedToViewer: "FORBIDDEN",
      partnerApp: "FORBIDDEN",
      secret: "FORBIDDEN",
      standIn: "FORBIDDEN",
      admin: "FORBIDDEN",
    },
  },
  "mutation createRecord": { needs: "EDITOR", call: `(${NOTES}, data: {}) { ${RESULT} }` },
  "mutation updateRecord": { needs: "EDITOR", reveals: true, call: `(${SEED}, increment: { n: 1 }) { ${RESULT} }` },
  "mutation deleteRecord": { needs: "EDITOR", consumes: true, call: `(${SEED}) { ${RESULT} }` },
  "mutation deleteRecords": {
    needs: "EDITOR",
    consumes: true,
    call: `(${NOTES}, filter: { field: "id", eq: "seed" })`,
  },
  "mutation commit": {
    needs: "EDITOR",
    reveals: true,
    call: `(container: $c, changes: ${TOUCH}) { results { ${RESULT} } }`,
  },
  "mutation push": {
    needs: "EDITOR",
    reveals: true,
    call: `(container: $c, deviceId: $n, commits: [{ sequence: 1, changes: ${TOUCH} }]) {
      error { code message record { data } } results { ${RESULT} }
    }`,
  },
  "mutation restoreRecord": { needs: "EDITOR", reveals: true, call: `(${SEED}, version: 1) { ${RESULT} }` },
  "mutation undeleteRecord": {
    needs: "EDITOR",
    reveals: true,
    consumes: true,
    deleted: true,
    call: `(${SEED}) { ${RESULT} }`,
  },
  "mutation setEntry": { needs: "EDITOR", kind: "KEY_VALUE", call: `(${KEY}, value: $n) { value }` },
  "mutation deleteEntry": { needs: "EDITOR", kind: "KEY_VALUE", consumes: true, call: `(${KEY})` },
  "mutation setModels": { needs: "OWNER", call: `(container: $c, sdl: ${SDL}) { path }` },
  "mutation dismissRejections": { needs: "VIEWER", call: "(container: $c, deviceId: $n)" },
  "mutation createFolder": { needs: "EDITOR", kind: "FILES", call: "(container: $c, path: $n) { id }" },
  "mutation moveFile": {
    needs: "EDITOR",
    kind: "FILES",
    consumes: true,
    call: '(container: $c, from: "seed", to: $n) { id }',
  },
  "mutation deleteFile": { needs: "EDITOR", kind: "FILES", consumes: true, call: '(container: $c, path: "seed")' },

  "mutation callMutator": {
    needs: "EDITOR",
    templated: true,
    reveals: true,
    call: `(container: $c, name: "touch", args: $n) { value results { ${RESULT} } }`,
  },
  "mutation callFunction": {
    needs: "VIEWER",
    templated: true,
    reveals: true,
    call: '(name: "peek", args: $c)',
    // A function is looked for in the caller's own app.
    except: { partnerApp: "NOT_FOUND", admin: "NOT_FOUND" },
  },

  "mutation createApp": { needs: "ADMIN", call: "(name: $n) { id }" },
  "mutation updateApp": { needs: "SECRET", call: "(input: { name: $n }) { name }" },
  "query deployment": {
    needs: "SECRET",
    call: "(app: $app) { version }",
    except: {
      admin: "null",
      secret: "NOT_FOUND",
      standIn: "NOT_FOUND",
      otherApp: "NOT_FOUND",
      partnerApp: "NOT_FOUND",
    },
  },
  "mutation deploy": {
    needs: "SECRET",
    call: "(declarations: { version: 1, templates: {} }, dryRun: true) { applied }",
  },
  "query webhooks": { needs: "SECRET", call: "{ secret }" },
  "query webhookDeliveries": { needs: "SECRET", call: "(webhook: $n) { items { payload } }", except: NO_SUCH_WEBHOOK },
  "mutation resendWebhookDelivery": { needs: "SECRET", call: "(webhook: $n, id: $n) { id }", except: NO_SUCH_WEBHOOK },
  "mutation rotateWebhookSecret": { needs: "SECRET", call: "(webhook: $n)", except: NO_SUCH_WEBHOOK },
  "mutation deleteApp": { needs: "ADMIN", call: "(id: $app)" },
  "mutation rotateAppSecret": {
    needs: "SECRET",
    call: "(id: $app) { secret }",
    except: { secret: "NOT_FOUND", standIn: "NOT_FOUND", otherApp: "NOT_FOUND", partnerApp: "NOT_FOUND" },
  },
  "mutation createToken": { needs: "SECRET", call: "(input: { subject: $n }) { token }" },
  "mutation setUserSync": { needs: "SECRET", call: "(subject: $n, enabled: false) { enabled }" },
  "mutation createAppToken": { needs: "ADMIN", call: "(app: $app) { token }" },
  "mutation signInAnonymously": { needs: "APP_KEY", call: "(secret: $n) { token }" },
  "mutation revokeToken": { needs: "SECRET", call: "(id: $n)" },
  "mutation revokeTokens": { needs: "SECRET", call: "(subject: $n)" },

  "subscription changes": { needs: "VIEWER", reveals: true, call: `(container: $c) ${PAGE}` },
  "subscription containerChanged": { needs: "VIEWER", call: `(${FROM_START}) { kind }` },
  "subscription containersChanged": { needs: "ANYONE", silent: true, call: "{ kind }" },
  "subscription badgeChanged": { needs: "VIEWER", call: "(container: $c, deviceId: $n)" },
};
