/** Internal type. DO NOT USE DIRECTLY. */
type Exact<T extends { [key: string]: unknown }> = { [K in keyof T]: T[K] };
/** Internal type. DO NOT USE DIRECTLY. */
export type Incremental<T> = T | { [P in keyof T]?: P extends ' $fragmentName' | '__typename' ? T[P] : never };
export type SignInDevice = {
  /** A new account takes over this anonymous user, with its data. */
  anonymousSecret?: string | null | undefined;
  /** Shown in the list of sessions. */
  name?: string | null | undefined;
};

export type UserFragment = { email: string | null, emailVerified: boolean, name: string | null, id: string };

export type EntryFragment = { session: string, token: string, expiresAt: number, keptAnonymousData: boolean, user: { email: string | null, emailVerified: boolean, name: string | null, id: string } };

export type SignUpMutationVariables = Exact<{
  email: string;
  password: string;
  name?: string | null | undefined;
  page?: string | null | undefined;
  device?: SignInDevice | null | undefined;
}>;


export type SignUpMutation = { entry: { session: string, token: string, expiresAt: number, keptAnonymousData: boolean, user: { email: string | null, emailVerified: boolean, name: string | null, id: string } } };

export type SignInWithPasswordMutationVariables = Exact<{
  email: string;
  password: string;
  device?: SignInDevice | null | undefined;
}>;


export type SignInWithPasswordMutation = { entry: { session: string, token: string, expiresAt: number, keptAnonymousData: boolean, user: { email: string | null, emailVerified: boolean, name: string | null, id: string } } };

export type SendSignInCodeMutationVariables = Exact<{
  email: string;
}>;


export type SendSignInCodeMutation = { sendSignInCode: boolean };

export type SignInWithCodeMutationVariables = Exact<{
  email: string;
  code: string;
  name?: string | null | undefined;
  device?: SignInDevice | null | undefined;
}>;


export type SignInWithCodeMutation = { entry: { session: string, token: string, expiresAt: number, keptAnonymousData: boolean, user: { email: string | null, emailVerified: boolean, name: string | null, id: string } } };

export type StartProviderSignInMutationVariables = Exact<{
  provider: string;
  page: string;
}>;


export type StartProviderSignInMutation = { started: { url: string, flow: string } };

export type SignInWithProviderMutationVariables = Exact<{
  provider: string;
  page: string;
  flow: string;
  query: string;
  device?: SignInDevice | null | undefined;
}>;


export type SignInWithProviderMutation = { entry: { session: string, token: string, expiresAt: number, keptAnonymousData: boolean, user: { email: string | null, emailVerified: boolean, name: string | null, id: string } } };

export type RenewSessionMutationVariables = Exact<{
  session: string;
}>;


export type RenewSessionMutation = { entry: { session: string, token: string, expiresAt: number, keptAnonymousData: boolean, user: { email: string | null, emailVerified: boolean, name: string | null, id: string } } };

export type SendEmailVerificationMutationVariables = Exact<{
  session: string;
  page?: string | null | undefined;
}>;


export type SendEmailVerificationMutation = { sendEmailVerification: boolean };

export type VerifyEmailMutationVariables = Exact<{
  session: string;
  code: string;
}>;


export type VerifyEmailMutation = { user: { email: string | null, emailVerified: boolean, name: string | null, id: string } };

export type SendPasswordResetMutationVariables = Exact<{
  email: string;
  page?: string | null | undefined;
  session?: string | null | undefined;
}>;


export type SendPasswordResetMutation = { sendPasswordReset: boolean };

export type ResetPasswordMutationVariables = Exact<{
  email: string;
  code: string;
  password: string;
  device?: SignInDevice | null | undefined;
  session?: string | null | undefined;
}>;


export type ResetPasswordMutation = { entry: { session: string, token: string, expiresAt: number, keptAnonymousData: boolean, user: { email: string | null, emailVerified: boolean, name: string | null, id: string } } };

export type MySessionsQueryVariables = Exact<{
  session: string;
}>;


export type MySessionsQuery = { mySessions: Array<{ id: string, device: string | null, address: string | null, current: boolean, createdAt: number, lastUsedAt: number }> };

export type SignOutMutationVariables = Exact<{
  session: string;
  id?: string | null | undefined;
  everywhere?: boolean | null | undefined;
}>;


export type SignOutMutation = { signOut: number };

export type DeleteMyAccountMutationVariables = Exact<{
  session: string;
  password?: string | null | undefined;
}>;


export type DeleteMyAccountMutation = { deleteMyAccount: boolean };

type Typed<Result, Variables> = string & { __apiType?: (variables: Variables) => Result };
export const SignUpDocument: Typed<SignUpMutation, SignUpMutationVariables> = "fragment User on Account{id:subject email emailVerified name}fragment Entry on SignedIn{session token expiresAt keptAnonymousData user:account{...User}}mutation SignUp($email:String!$password:String!$name:String$page:String$device:SignInDevice){entry:signUp(email:$email password:$password name:$name page:$page device:$device){...Entry}}";
export const SignInWithPasswordDocument: Typed<SignInWithPasswordMutation, SignInWithPasswordMutationVariables> = "fragment User on Account{id:subject email emailVerified name}fragment Entry on SignedIn{session token expiresAt keptAnonymousData user:account{...User}}mutation SignInWithPassword($email:String!$password:String!$device:SignInDevice){entry:signIn(email:$email password:$password device:$device){...Entry}}";
export const SendSignInCodeDocument: Typed<SendSignInCodeMutation, SendSignInCodeMutationVariables> = "mutation SendSignInCode($email:String!){sendSignInCode(email:$email)}";
export const SignInWithCodeDocument: Typed<SignInWithCodeMutation, SignInWithCodeMutationVariables> = "fragment User on Account{id:subject email emailVerified name}fragment Entry on SignedIn{session token expiresAt keptAnonymousData user:account{...User}}mutation SignInWithCode($email:String!$code:String!$name:String$device:SignInDevice){entry:signInWithCode(email:$email code:$code name:$name device:$device){...Entry}}";
export const StartProviderSignInDocument: Typed<StartProviderSignInMutation, StartProviderSignInMutationVariables> = "mutation StartProviderSignIn($provider:ID!$page:String!){started:startProviderSignIn(provider:$provider page:$page){url flow}}";
export const SignInWithProviderDocument: Typed<SignInWithProviderMutation, SignInWithProviderMutationVariables> = "fragment User on Account{id:subject email emailVerified name}fragment Entry on SignedIn{session token expiresAt keptAnonymousData user:account{...User}}mutation SignInWithProvider($provider:ID!$page:String!$flow:String!$query:String!$device:SignInDevice){entry:signInWithProvider(provider:$provider page:$page flow:$flow query:$query device:$device){...Entry}}";
export const RenewSessionDocument: Typed<RenewSessionMutation, RenewSessionMutationVariables> = "fragment User on Account{id:subject email emailVerified name}fragment Entry on SignedIn{session token expiresAt keptAnonymousData user:account{...User}}mutation RenewSession($session:String!){entry:renewSession(session:$session){...Entry}}";
export const SendEmailVerificationDocument: Typed<SendEmailVerificationMutation, SendEmailVerificationMutationVariables> = "mutation SendEmailVerification($session:String!$page:String){sendEmailVerification(session:$session page:$page)}";
export const VerifyEmailDocument: Typed<VerifyEmailMutation, VerifyEmailMutationVariables> = "fragment User on Account{id:subject email emailVerified name}mutation VerifyEmail($session:String!$code:String!){user:verifyEmail(session:$session code:$code){...User}}";
export const SendPasswordResetDocument: Typed<SendPasswordResetMutation, SendPasswordResetMutationVariables> = "mutation SendPasswordReset($email:String!$page:String$session:String){sendPasswordReset(email:$email page:$page session:$session)}";
export const ResetPasswordDocument: Typed<ResetPasswordMutation, ResetPasswordMutationVariables> = "fragment User on Account{id:subject email emailVerified name}fragment Entry on SignedIn{session token expiresAt keptAnonymousData user:account{...User}}mutation ResetPassword($email:String!$code:String!$password:String!$device:SignInDevice$session:String){entry:resetPassword(email:$email code:$code password:$password device:$device session:$session){...Entry}}";
export const MySessionsDocument: Typed<MySessionsQuery, MySessionsQueryVariables> = "query MySessions($session:String!){mySessions(session:$session){id device address current createdAt lastUsedAt}}";
export const SignOutDocument: Typed<SignOutMutation, SignOutMutationVariables> = "mutation SignOut($session:String!$id:ID$everywhere:Boolean){signOut(session:$session id:$id everywhere:$everywhere)}";
export const DeleteMyAccountDocument: Typed<DeleteMyAccountMutation, DeleteMyAccountMutationVariables> = "mutation DeleteMyAccount($session:String!$password:String){deleteMyAccount(session:$session password:$password)}";
