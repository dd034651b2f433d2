// The module `_radio`, on which the stand-in for `bluetooth` is built. Its line is QEMU's standard output.

static uint8_t radio_memory[1024];
static ringbuf_t radio_rx = {radio_memory, sizeof(radio_memory), 0, 0};
static int radio_line;
static volatile bool radio_scheduled;

MP_REGISTER_ROOT_POINTER(mp_obj_t radio_handler);

static void radio_receive(void) {
    if (MP_STATE_VM(radio_handler) != MP_OBJ_NULL) {
        receive(radio_line, &radio_rx, -1);
        if (ringbuf_avail(&radio_rx) && !radio_scheduled) {
            woken = radio_scheduled = mp_sched_schedule(MP_STATE_VM(radio_handler), mp_const_none);
        }
    }
}

static void radio_stop(void) {
    MP_STATE_VM(radio_handler) = MP_OBJ_NULL;
    radio_scheduled = false;
}

// The handler must `read` until that gives 0.
static mp_obj_t radio_irq(mp_obj_t handler) {
    MP_STATE_VM(radio_handler) = handler;
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_1(radio_irq_obj, radio_irq);

static mp_obj_t radio_read(mp_obj_t buffer) {
    mp_buffer_info_t info;
    mp_get_buffer_raise(buffer, &info, MP_BUFFER_WRITE);
    size_t count = MIN(info.len, ringbuf_avail(&radio_rx));
    ringbuf_get_bytes(&radio_rx, info.buf, count);
    radio_scheduled &= count > 0;
    return MP_OBJ_NEW_SMALL_INT(count);
}
static MP_DEFINE_CONST_FUN_OBJ_1(radio_read_obj, radio_read);

static mp_obj_t radio_write(mp_obj_t data) {
    mp_buffer_info_t info;
    mp_get_buffer_raise(data, &info, MP_BUFFER_READ);
    send(radio_line, info.buf, info.len);
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_1(radio_write_obj, radio_write);

static const mp_rom_map_elem_t radio_table[] = {
    { MP_ROM_QSTR(MP_QSTR_irq), MP_ROM_PTR(&radio_irq_obj) },
    { MP_ROM_QSTR(MP_QSTR_read), MP_ROM_PTR(&radio_read_obj) },
    { MP_ROM_QSTR(MP_QSTR_write), MP_ROM_PTR(&radio_write_obj) },
};
static MP_DEFINE_CONST_DICT(radio_globals, radio_table);
const mp_obj_module_t radio_module = {.base = {&mp_type_module}, .globals = (mp_obj_dict_t *)&radio_globals};
MP_REGISTER_MODULE(MP_QSTR__radio, radio_module);
