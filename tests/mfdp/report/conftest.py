from tests.service.web.conftest import browser

__all__ = ["browser"]
