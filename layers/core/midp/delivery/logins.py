"""The logins in the stack's secret. No message made here repeats any of the secret."""

import json
import ssl

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from midp.errors import InputError, describe_invalid
from midp.methodology.providers import Provider
from midp.submissions.records import Recipient

_ONE_LINE = r"^[^\x00-\x1f\x7f]+$"


class Login(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    username: str = Field(pattern=_ONE_LINE)
    password: str = Field(pattern=_ONE_LINE, repr=False)
    folder: str = Field(pattern=r"^/[ -~]*$")  # holds temp, inbox and outbox
    ca: str | None = Field(None, repr=False)  # PEM, trusted in place of the public authorities

    def trust(self) -> ssl.SSLContext:
        context = ssl.create_default_context(cadata=self.ca)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        return context


def login_for(secret: str, provider: Provider, recipient: Recipient) -> Login:
    """Each is checked by itself, so that a slip in one does not stop the others."""
    place = f"{provider}.{recipient}"
    try:
        fields = {"folder": f"/{provider}"} | json.loads(secret)[provider][recipient]
    except json.JSONDecodeError as error:
        raise InputError(f"FtpSecret is not JSON: see its line {error.lineno}") from None
    except (KeyError, TypeError):
        raise InputError(f"FtpSecret has no login at {place}") from None
    try:
        login = Login.model_validate(fields)
        if login.ca is not None:
            ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=login.ca)
    except ValidationError as error:
        faults = "; ".join(line.strip() for line in describe_invalid(error).splitlines())
        raise InputError(f"FtpSecret has a bad login at {place}: {faults}") from None
    except (ssl.SSLError, ValueError, TypeError):
        raise InputError(f"FtpSecret has no PEM certificate at {place}.ca") from None
    return login
