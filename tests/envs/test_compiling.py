import os
import subprocess
import sys

CALLEE = "from mmemq_envs.compiling import inlined\n@inlined\ndef part(x):\n    return x + {}\n"
CALLER = (
    "from mmemq_envs.compiling import kernel\nfrom callee import part\n"
    "@kernel\ndef whole(x):\n    return 2 * part(x)\n"
)


def test_a_cached_kernel_is_reused_until_a_kernel_that_it_calls_is_edited(tmp_path):
    def result_and_cache_hits():
        code = "from caller import whole; print(whole(1), len(whole.stats.cache_hits))"
        environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}
        command = [sys.executable, "-c", code]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    assert result_and_cache_hits() == ["4", "0"]
    assert result_and_cache_hits() == ["4", "1"]
    (tmp_path / "callee.py").write_text(CALLEE.format(5))
    assert result_and_cache_hits() == ["12", "0"]
